//! Dupire's forward equation, for the prices of all strikes under a local vol, with their slopes by its knots.
//!
//! Strikes x and prices are in units of the forward, and prices are those out of the money. Then o_t = ½ σ² x² (o_xx +
//! δ(x − 1)), with no drift, and tiny prices keep their digits.

use std::ops::Range;

use super::expiry::Forwards;
use super::stages::{GAMMA, Row, Stage, step_back};
use crate::arithmetic::{Matrix, add_scaled};
use crate::sampler::SAME_DATE;
use crate::terms::Payout;

/// The nodes are even in the inverse sinh of ln x, by this.
const SPACING: f64 = 0.03;

/// The steps are even in √t: so many from today to an expiry, and at least so many between two.
const STEPS: (f64, f64) = (24.0, 4.0);

/// The thinning of a rough passage.
pub(super) const ROUGHLY: usize = 3;

/// Prices on some nodes, and a row of slopes for each.
#[derive(Clone)]
pub(super) struct Prices {
    pub values: Vec<f64>,
    pub slopes: Matrix,
}

impl Prices {
    pub fn today() -> Self {
        Self::bare(vec![0.0])
    }

    /// The same on the nodes of a rough passage.
    pub fn roughly(&self) -> Self {
        Self::bare(self.values.iter().step_by(ROUGHLY).copied().collect())
    }

    pub fn bare(values: Vec<f64>) -> Self {
        Self { slopes: Matrix::zeros(values.len(), 0), values }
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
    /// The nodes are close within `core` of the forward in ln x, and go on to `reach`. It takes one in `thinning` of the nodes
    /// and of the steps.
    pub fn new(
        Range { start, end }: Range<f64>,
        forwards: &Forwards,
        (core, reach): (f64, f64),
        thinning: usize,
    ) -> Self {
        let side = ((libm::asinh(reach / core) / SPACING).ceil() as usize).next_multiple_of(ROUGHLY)
            as i32;
        let nodes = (-side..=side)
            .step_by(thinning)
            .map(|node| libm::exp(core * libm::sinh(SPACING * f64::from(node))));
        let paid = forwards
            .dividends
            .iter()
            .filter(|paid| start + SAME_DATE < paid.time && paid.time <= end + SAME_DATE);
        let stops = paid.map(|paid| (paid.time.min(end), Some(paid.payout))).chain([(end, None)]);
        let span = end.sqrt() - start.sqrt();
        let stride = span / ((STEPS.0 * span / end.sqrt()).max(STEPS.1) / thinning as f64).ceil();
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
    /// logarithms of `vols`, and then by whatever those of `start` are by.
    pub fn cross(&self, start: &Prices, knots: &[f64], vols: &[f64]) -> Prices {
        let (size, width, margin) =
            (self.nodes.len(), knots.len() + start.slopes.columns(), self.margin(start));
        let mut prices = Prices { values: vec![0.0; size], slopes: Matrix::zeros(size, width) };
        prices.values[margin..][..start.values.len()].copy_from_slice(&start.values);
        for node in (0..start.values.len()).take_while(|_| width > knots.len()) {
            prices.slopes[margin + node][knots.len()..].copy_from_slice(&start.slopes[node]);
        }
        let (mut rows, mut stage) = (Vec::new(), Stage::new(size));
        for step in &self.steps {
            if let Some(kept) = step.kept {
                let before = prices.clone();
                for (place, node) in self.nodes.iter().enumerate() {
                    let (value, slopes) = self.read(&before, 1.0 + kept * (node - 1.0));
                    prices.values[place] = value / kept;
                    prices.slopes[place]
                        .iter_mut()
                        .zip(slopes)
                        .for_each(|(own, slope)| *own = slope / kept);
                }
                continue;
            }
            self.factor(step, knots, vols, &mut rows);
            stage.step(&rows, &mut prices.values, &mut prices.slopes);
        }
        prices
    }

    /// The nodes on each side that the prices at its start lack.
    fn margin(&self, start: &Prices) -> usize {
        (self.nodes.len() - start.values.len()) / 2
    }

    /// The slopes by the prices at its start of a blend of those at its end, which has strikes and their weights.
    pub fn back(
        &self,
        start: &Prices,
        knots: &[f64],
        vols: &[f64],
        blend: &[(f64, f64)],
    ) -> Vec<f64> {
        let (mut slopes, mut rows) = (self.spread(blend.iter().copied()), Vec::new());
        for step in self.steps.iter().rev() {
            if let Some(kept) = step.kept {
                let moved = |(node, slope): (&f64, &f64)| (1.0 + kept * (node - 1.0), slope / kept);
                slopes = self.spread(self.nodes.iter().zip(&slopes).map(moved));
                continue;
            }
            self.factor(step, knots, vols, &mut rows);
            step_back(&rows, &mut slopes);
        }
        slopes[self.margin(start)..][..start.values.len()].into()
    }

    /// Each node's weight in a blend of the prices at some strikes.
    fn spread(&self, blend: impl Iterator<Item = (f64, f64)>) -> Vec<f64> {
        let mut sums = vec![0.0; self.nodes.len()];
        for (strike, factor) in blend {
            self.cubic(strike).for_each(|(node, weight)| sums[node] += factor * weight);
        }
        sums
    }

    /// The four nodes about a strike, with their weights in the cubic through them.
    fn cubic(&self, strike: f64) -> impl Iterator<Item = (usize, f64)> {
        let above = self.nodes.partition_point(|&node| node < strike);
        let places =
            if (2..self.nodes.len() - 1).contains(&above) { above - 2..above + 2 } else { 0..0 };
        let nodes = &self.nodes[places.clone()];
        places.zip(nodes).map(move |(place, &node)| {
            let others = nodes.iter().filter(|&&other| other != node);
            (place, others.map(|other| (strike - other) / (node - other)).product())
        })
    }

    /// Writes a row for each node but the two ends, where prices stay zero.
    fn factor(&self, step: &Step, knots: &[f64], vols: &[f64], rows: &mut Vec<Row>) {
        rows.resize(self.weights.len(), Row::default());
        let (mut above, mut pivot, mut last_upper) = (0, 1.0, 0.0);
        let (mut sides, mut per_gap, mut end) = ([0; 2], 0.0, knots[0]);
        for ((node, weights), row) in self.nodes[1..].iter().zip(&self.weights).zip(rows) {
            let spot = node * step.forward;
            while end < spot {
                above += 1;
                end = knots.get(above).copied().unwrap_or(f64::INFINITY);
                (sides, per_gap) =
                    ([above - 1, above.min(knots.len() - 1)], 1.0 / (end - knots[above - 1]));
            }
            let share = (spot - knots[sides[0]]) * per_gap;
            let parts = [(1.0 - share) * vols[sides[0]], share * vols[sides[1]]];
            let vol = parts[0] + parts[1];
            let (size, pull) = (GAMMA * step.years * vol * vol, 2.0 / vol);
            let (lower, upper) = (size * weights[0], size * weights[1]);
            pivot = (1.0 + lower + upper) - lower * last_upper / pivot;
            last_upper = upper;
            let per_pivot = 1.0 / pivot;
            *row = Row {
                lower: lower * per_pivot,
                per_pivot,
                upper: upper * per_pivot,
                source: size * weights[2] * per_pivot,
                pulls: [(sides[0], pull * parts[0]), (sides[1], pull * parts[1])],
            };
        }
    }

    /// The price at a strike, and its slopes, from a cubic through four nodes. Calls are smooth at the forward,
    /// so the payoff's kink is put in and taken out again.
    pub fn read(&self, prices: &Prices, strike: f64) -> (f64, Vec<f64>) {
        let (mut sum, mut slopes, side) =
            (0.0, vec![0.0; prices.slopes.columns()], (strike - 1.0).signum());
        for (node, weight) in self.cubic(strike) {
            add_scaled(&mut slopes, weight, &prices.slopes[node]);
            sum += weight * (prices.values[node] + (side * (1.0 - self.nodes[node])).max(0.0));
        }
        (sum, slopes)
    }
}
