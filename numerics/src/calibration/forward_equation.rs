//! Dupire's forward equation, for the prices of all strikes under a local vol, with their slopes by its knots.
//!
//! Strikes x and prices are in units of the forward, and prices are those out of the money. Then o_t = ½ σ² x² (o_xx +
//! δ(x − 1)), with no drift, and tiny prices keep their digits. The steps are those of a stiffly stable Runge-Kutta
//! scheme of order two (Alexander, 1977), whose two stages share one matrix.

use std::f64::consts::FRAC_1_SQRT_2;

use super::expiry::Forwards;
use crate::sampler::SAME_DATE;
use crate::terms::Payout;

/// The nodes are even in the inverse sinh of ln x, by this.
const SPACING: f64 = 0.025;

/// The steps are even in √t: so many from today to an expiry, and at least so many between two.
const STEPS: (f64, f64) = (32.0, 5.0);

const GAMMA: f64 = 1.0 - FRAC_1_SQRT_2;

/// Prices on some nodes. Each is followed by its slopes.
#[derive(Clone)]
pub(super) struct Prices {
    width: usize,
    cells: Vec<f64>,
}

impl Prices {
    pub fn today() -> Self {
        Self { width: 1, cells: vec![0.0] }
    }
}

struct Step {
    years: f64,
    /// At its middle.
    forward: f64,
    /// The share of the forward that a dividend in cash leaves at its end.
    kept: Option<f64>,
}

/// The time from one expiry to the next.
pub(super) struct Passage {
    /// As many on each side of 1.
    nodes: Vec<f64>,
    /// For each but the two ends: the weights of its neighbours and of the kink in ½ x² o_xx.
    weights: Vec<[f64; 3]>,
    steps: Vec<Step>,
}

impl Passage {
    /// The nodes are close within `core` of the forward in ln x, and go on to `reach`.
    pub fn new(start: f64, end: f64, forwards: &Forwards, core: f64, reach: f64) -> Self {
        let side = (libm::asinh(reach / core) / SPACING).ceil() as i32;
        let nodes =
            (-side..=side).map(|node| libm::exp(core * libm::sinh(SPACING * f64::from(node))));
        let paid = forwards
            .dividends
            .iter()
            .filter(|paid| start + SAME_DATE < paid.time && paid.time <= end + SAME_DATE);
        let stops = paid.map(|paid| (paid.time.min(end), Some(paid.payout))).chain([(end, None)]);
        let span = end.sqrt() - start.sqrt();
        let stride = span / (STEPS.0 * span / end.sqrt()).ceil().max(STEPS.1);
        let (mut steps, mut now, mut forward) = (Vec::new(), start, forwards.at(start).0);
        for (stop, payout) in stops {
            let (first, rest) = (now.sqrt(), stop.sqrt() - now.sqrt());
            let count = (rest / stride - 1e-6).ceil().max(0.0);
            for step in 1..=count as usize {
                let root = first + rest * step as f64 / count;
                let (middle, next) = (0.5 * (now + root * root), root * root);
                steps.push(Step {
                    years: next - now,
                    forward: forward * forwards.growth(now, middle),
                    kept: None,
                });
                (forward, now) = (forward * forwards.growth(now, next), next);
            }
            match payout {
                Some(Payout::Cash(cash)) => {
                    steps.push(Step { years: 0.0, forward, kept: Some(1.0 - cash / forward) });
                    forward -= cash;
                }
                Some(Payout::Proportion(share)) => forward *= 1.0 - share,
                None => {}
            }
        }
        let nodes: Vec<f64> = nodes.collect();
        let weigh = |nodes: &[f64]| {
            let whole = nodes[1] * nodes[1] / (nodes[2] - nodes[0]);
            let kink = if nodes[1] == 1.0 { whole } else { 0.0 };
            [whole / (nodes[1] - nodes[0]), whole / (nodes[2] - nodes[1]), kink]
        };
        Self { weights: nodes.windows(3).map(weigh).collect(), nodes, steps }
    }

    /// The prices at its end. The vol is linear in the spot between `knots`, and flat beyond them. Slopes are by the
    /// logarithms of `vols`.
    pub fn cross(&self, start: &Prices, knots: &[f64], vols: &[f64], is_sloped: bool) -> Prices {
        let (size, width) = (self.nodes.len(), if is_sloped { 1 + knots.len() } else { 1 });
        let mut prices = Prices { width, cells: vec![0.0; size * width] };
        let margin = (size - start.cells.len() / start.width) / 2;
        let known = start.cells.iter().step_by(start.width);
        prices.cells[margin * width..]
            .iter_mut()
            .step_by(width)
            .zip(known)
            .for_each(|(cell, price)| *cell = *price);
        let (mut rows, mut stage) = (Vec::new(), Vec::new());
        for step in &self.steps {
            if let Some(kept) = step.kept {
                let moved = self
                    .nodes
                    .iter()
                    .flat_map(|node| self.read(&prices, 1.0 + kept * (node - 1.0)));
                prices.cells = moved.map(|cell| cell / kept).collect();
                continue;
            }
            self.factor(step, knots, vols, &mut rows);
            stage.clone_from(&prices.cells);
            solve(&rows, &mut stage, width);
            for (cell, stage) in prices.cells.iter_mut().zip(&stage) {
                *cell += (1.0 - GAMMA) / GAMMA * (stage - *cell);
            }
            solve(&rows, &mut prices.cells, width);
        }
        prices
    }

    /// Writes a row for each node but the two ends, where prices stay zero.
    fn factor(&self, step: &Step, knots: &[f64], vols: &[f64], rows: &mut Vec<Row>) {
        rows.clear();
        let (mut above, mut upper) = (0, 0.0);
        for (node, weights) in self.nodes[1..].iter().zip(&self.weights) {
            let spot = node * step.forward;
            while knots.get(above).is_some_and(|&knot| knot < spot) {
                above += 1;
            }
            let (low, high) = (above.saturating_sub(1), above.min(knots.len() - 1));
            let share =
                if low == high { 0.0 } else { (spot - knots[low]) / (knots[high] - knots[low]) };
            let parts = [(1.0 - share) * vols[low], share * vols[high]];
            let vol = parts[0] + parts[1];
            let [lower, own, source] =
                weights.map(|weight| GAMMA * step.years * vol * vol * weight);
            let per_pivot = 1.0 / (1.0 + lower + own - lower * upper);
            upper = own * per_pivot;
            let pull = 2.0 * parts[0] / vol;
            let pulls = [(low, pull), (high, 2.0 - pull)];
            let [lower, source] = [lower, source].map(|weight| weight * per_pivot);
            rows.push(Row { lower, per_pivot, upper, source, pulls });
        }
    }

    /// The price at a strike, and then its slopes, from a cubic through four nodes. Calls are smooth at the forward,
    /// so the payoff's kink is put in and taken out again.
    pub fn read(&self, prices: &Prices, strike: f64) -> Vec<f64> {
        let (mut sum, above) =
            (vec![0.0; prices.width], self.nodes.partition_point(|&node| node < strike));
        if !(2..self.nodes.len() - 1).contains(&above) {
            return sum;
        }
        let (nodes, side) = (&self.nodes[above - 2..above + 2], (strike - 1.0).signum());
        for (place, &node) in nodes.iter().enumerate() {
            let others = nodes.iter().filter(|&&other| other != node);
            let weight: f64 = others.map(|other| (strike - other) / (node - other)).product();
            let cells = &prices.cells[(above - 2 + place) * prices.width..][..prices.width];
            sum.iter_mut().zip(cells).for_each(|(sum, cell)| *sum += weight * cell);
            sum[0] += weight * (side * (1.0 - node)).max(0.0);
        }
        sum
    }
}

/// One row of a stage's matrix, once it is factored.
struct Row {
    lower: f64,
    per_pivot: f64,
    upper: f64,
    source: f64,
    /// Two knots, each with the slope of ln σ² here by the logarithm of its vol.
    pulls: [(usize, f64); 2],
}

/// One implicit stage, in place. What it adds to a price is in proportion to σ² there, and that drives the slopes.
fn solve(rows: &[Row], cells: &mut [f64], width: usize) {
    let (mut last, mut prices) = (0.0, Vec::with_capacity(rows.len()));
    for (row, price) in rows.iter().zip(cells[width..].iter().step_by(width)) {
        last = (price * row.per_pivot + row.source) + row.lower * last;
        prices.push(last);
    }
    last = 0.0;
    for (row, price) in rows.iter().zip(&mut prices).rev() {
        last = *price + row.upper * last;
        *price = last;
    }
    for (node, (row, price)) in rows.iter().zip(prices).enumerate() {
        let (before, own) = cells[node * width..][..2 * width].split_at_mut(width);
        let added = price - std::mem::replace(&mut own[0], price);
        if width > 1 {
            row.pulls.iter().for_each(|&(knot, pull)| own[1 + knot] += pull * added);
            for (own, before) in own[1..].iter_mut().zip(&before[1..]) {
                *own = *own * row.per_pivot + row.lower * before;
            }
        }
    }
    for (node, row) in rows.iter().enumerate().rev().filter(|_| width > 1) {
        let (own, after) = cells[(node + 1) * width..][..2 * width].split_at_mut(width);
        own[1..].iter_mut().zip(&after[1..]).for_each(|(own, after)| *own += row.upper * after);
    }
}
