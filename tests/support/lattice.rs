//! Contracts with rights under Black-Scholes, by backward induction on a fine grid of log prices.

const NODES: usize = 4001;

#[derive(Clone, Copy, Debug)]
pub struct Lattice {
    pub spot: f64,
    pub vol: f64,
    pub rate: f64,
    pub dividend: f64,
}

impl Lattice {
    pub fn model(&self) -> String {
        let Self { spot, vol, rate, dividend } = self;
        format!(
            "[model]\nkind = 'black-scholes'\nspot = {spot:?}\nvol = {vol:?}\nrate = {rate:?}\ndividend = {dividend:?}\n"
        )
    }

    /// The value in the first of some `states`, with its delta and gamma. `worth` gives that on arriving at a date and a spot in a
    /// state, from those of going on in each state, which are 0 after the last date.
    pub fn greeks(
        &self,
        times: &[f64],
        states: usize,
        worth: impl Fn(usize, f64, usize, &[f64]) -> f64,
    ) -> [f64; 3] {
        // The spacing stays as the vol is moved, so that a difference has no noise from where kinks fall.
        let (gap, middle) = (4.0 * times[times.len() - 1].sqrt() / NODES as f64, NODES / 2);
        let mut onward = vec![vec![0.0; NODES]; states];
        for date in (0..times.len()).rev() {
            let at = |state: usize, node: usize| {
                let held: Vec<f64> = onward.iter().map(|values| values[node]).collect();
                worth(
                    date,
                    self.spot * libm::exp((node as f64 - middle as f64) * gap),
                    state,
                    &held,
                )
            };
            let years = times[date] - date.checked_sub(1).map_or(0.0, |before| times[before]);
            let step = |state| {
                self.step_back(
                    &(0..NODES).map(|node| at(state, node)).collect::<Vec<_>>(),
                    years,
                    gap,
                )
            };
            onward = (0..states).map(step).collect();
        }
        let [down, value, up] = [middle - 1, middle, middle + 1].map(|node| onward[0][node]);
        let (slope, bend) = ((up - down) / (2.0 * gap), (up - 2.0 * value + down) / (gap * gap));
        [value, slope / self.spot, (bend - slope) / (self.spot * self.spot)]
    }

    pub fn value(
        &self,
        times: &[f64],
        states: usize,
        worth: impl Fn(usize, f64, usize, &[f64]) -> f64,
    ) -> f64 {
        self.greeks(times, states, worth)[0]
    }

    pub fn put(&self, times: &[f64], strike: f64) -> [f64; 3] {
        self.greeks(times, 1, |_, spot, _, held| held[0].max(strike - spot))
    }

    fn step_back(&self, values: &[f64], years: f64, gap: f64) -> Vec<f64> {
        let (mean, deviation) = (
            (self.rate - self.dividend - 0.5 * self.vol * self.vol) * years,
            self.vol * years.sqrt(),
        );
        let reach = ((7.0 * deviation + mean.abs()) / gap) as usize;
        let density = |place: usize| {
            let draw = ((place as f64 - reach as f64) * gap - mean) / deviation;
            libm::exp(-0.5 * draw * draw)
        };
        let weights: Vec<f64> = (0..=2 * reach).map(density).collect();
        let padded = [&vec![values[0]; reach], values, &vec![values[NODES - 1]; reach]].concat();
        let (factor, mut means) =
            (libm::exp(-self.rate * years) / weights.iter().sum::<f64>(), vec![0.0; NODES]);
        for (weight, shifted) in weights.iter().zip(padded.windows(NODES)) {
            let (weight, mut node) = (factor * weight, 0);
            // Tests are hardly optimised, and a plain loop is then the fastest.
            while node < NODES {
                means[node] += weight * shifted[node];
                node += 1;
            }
        }
        means
    }
}

pub fn even(fixings: usize, maturity: f64) -> Vec<f64> {
    (1..=fixings).map(|number| maturity * number as f64 / fixings as f64).collect()
}
