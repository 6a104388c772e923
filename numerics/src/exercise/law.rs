//! The law of the assets' log prices over each interval, where that is the same normal step on every path.

use super::quote::Quoter;
use crate::arithmetic::{Level, Row, TILE, add_scaled, dot};

/// An asset that has less of its variance than this to itself follows from those before it.
const DETERMINED: f64 = 1e-10;

#[derive(Clone, Debug)]
pub(super) struct Law {
    means: Vec<f64>,
    /// The logarithm of each asset's mean growth.
    pub growths: Vec<f64>,
    /// Blends of the log prices whose steps are independent, with a variance of a half.
    axes: Vec<Vec<f64>>,
}

impl Law {
    /// A step is linear in the draws, so walks with one draw each show it whole.
    pub fn of_each_interval(quoter: &Quoter, level: Level) -> Vec<Self> {
        let steps = |draws: &[Row]| -> Vec<Vec<Row>> {
            let step = |(from, to): (&Row, &Row)| {
                Row(std::array::from_fn(|lane| to.0[lane] - from.0[lane]))
            };
            let logs = quoter.logs_by_stop(level, draws);
            logs.windows(2).map(|pair| pair[0].iter().zip(&pair[1]).map(step).collect()).collect()
        };
        let none = vec![Row::default(); quoter.draws];
        let means = steps(&none);
        let assets = means[0].len();
        let mut covariances = vec![vec![vec![0.0; assets]; assets]; means.len()];
        for first in (0..quoter.draws).step_by(TILE) {
            let mut draws = none.clone();
            draws[first..].iter_mut().zip(0..TILE).for_each(|(row, lane)| row.0[lane] = 1.0);
            for ((covariance, mut moves), means) in
                covariances.iter_mut().zip(steps(&draws)).zip(&means)
            {
                moves
                    .iter_mut()
                    .zip(means)
                    .for_each(|(moves, mean)| add_scaled(&mut moves.0, -1.0, &mean.0));
                for (row, own) in covariance.iter_mut().zip(&moves) {
                    row.iter_mut()
                        .zip(&moves)
                        .for_each(|(entry, other)| *entry += dot(&own.0, &other.0));
                }
            }
        }
        let law = |(means, covariance): (&Vec<Row>, &Vec<Vec<f64>>)| {
            Self::new(means.iter().map(|mean| mean.0[0]).collect(), covariance)
        };
        means.iter().zip(&covariances).map(law).collect()
    }

    /// The axes come from Gram and Schmidt's method.
    fn new(means: Vec<f64>, covariance: &[Vec<f64>]) -> Self {
        let between = |a: &[f64], b: &[f64]| {
            a.iter().zip(covariance).map(|(share, row)| share * dot(row, b)).sum::<f64>()
        };
        let mut axes: Vec<Vec<f64>> = Vec::new();
        for asset in 0..means.len() {
            let mut axis = vec![0.0; means.len()];
            axis[asset] = 1.0;
            for earlier in &axes {
                let shared = between(&axis, earlier);
                add_scaled(&mut axis, -2.0 * shared, earlier);
            }
            let variance = between(&axis, &axis);
            if variance > (DETERMINED * covariance[asset][asset]).max(1e-24) {
                axes.push(axis.iter().map(|share| share / (2.0 * variance).sqrt()).collect());
            }
        }
        let growths = means
            .iter()
            .enumerate()
            .map(|(asset, mean)| mean + 0.5 * covariance[asset][asset])
            .collect();
        Self { means, growths, axes }
    }

    /// Where some log prices are along its axes, or else where their steps are centred. A step's density is then in proportion to
    /// e^(−distance²).
    pub fn places(&self, logs: &[Row], is_stepped: bool) -> Vec<Row> {
        let along = |axis: &Vec<f64>| {
            let mut place = Row([if is_stepped { dot(axis, &self.means) } else { 0.0 }; TILE]);
            axis.iter()
                .zip(logs)
                .for_each(|(&share, logs)| add_scaled(&mut place.0, share, &logs.0));
            place
        };
        self.axes.iter().map(along).collect()
    }
}
