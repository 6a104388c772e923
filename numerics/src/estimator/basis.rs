//! Turns nearly collinear controls into an orthonormal set that is safe to regress on.
//!
//! Any fixed combination of controls is a control whose mean is known. So each direction can be
//! kept or dropped alone, and the choice, which never looks at an output, serves every point.

use crate::arithmetic::{Level, Matrix, add_scaled};

/// A direction whose sample mean is this many standard errors from its exact mean is driven by
/// paths that the sample lacks. Regressing on it would extrapolate.
const MAX_IMBALANCE: f64 = 5.0;

/// When a direction is dropped.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    /// A control adds nothing once others explain all but this share of its variance.
    pub collinear: f64,
    /// A sample fitted more closely than this hides its own residual.
    pub leverage: f64,
    /// The same by one direction alone, which then rests on that sample.
    pub own_leverage: f64,
}

pub(super) struct Basis {
    /// From controls (rows) to directions (columns).
    pub transform: Matrix,
    /// The fitted samples in those directions. The columns are orthonormal.
    pub directions: Matrix,
}

impl Basis {
    /// `controls` has a row for each sample, centred and weighted so that a column's squared length
    /// is the variance of its mean. `imbalance` is one row: the sample's means less the exact ones.
    pub fn new(controls: &Matrix, imbalance: &Matrix, limits: Limits, level: Level) -> Self {
        Self::within(controls, imbalance, limits, &vec![limits.leverage; controls.rows()], level)
    }

    /// The same, with the most leverage of each sample.
    pub fn within(
        controls: &Matrix,
        imbalance: &Matrix,
        limits: Limits,
        most: &[f64],
        level: Level,
    ) -> Self {
        let transform =
            orthonormalise(controls.transposed_times(controls, level), limits.collinear);
        let directions = controls.times(&transform, level);
        let imbalance = imbalance.times(&transform, level);

        let mut leverages = vec![0.0; controls.rows()];
        let mut kept = Vec::new();
        for column in 0..transform.columns() {
            let raised = |(row, leverage): (usize, &f64)| {
                leverage + directions[row][column] * directions[row][column]
            };
            let next: Vec<f64> = leverages.iter().enumerate().map(raised).collect();
            if imbalance[0][column].abs() <= MAX_IMBALANCE
                && next.iter().zip(&leverages).zip(most).all(|((&next, before), &most)| {
                    next <= most && next - before <= limits.own_leverage
                })
            {
                leverages = next;
                kept.push(column);
            }
        }
        Self { transform: transform.select(&kept), directions: directions.select(&kept) }
    }
}

/// A matrix T of full column rank with Tᵀ · gram · T = I, by Cholesky's method with pivoting.
pub(super) fn orthonormalise(mut gram: Matrix, collinear: f64) -> Matrix {
    let size = gram.rows();
    let variances: Vec<f64> = (0..size).map(|i| gram[i][i]).collect();
    // Row i: what is left of control i, as a combination of the controls.
    let mut remainders = Matrix::zeros(size, size);
    (0..size).for_each(|i| remainders[i][i] = 1.0);
    let mut open: Vec<usize> = (0..size).filter(|&i| variances[i] > 1e-200).collect();
    let mut pivots = Vec::new();
    loop {
        let unexplained = |i: usize| gram[i][i] / variances[i];
        open.retain(|&i| unexplained(i) > collinear);
        let Some(&pivot) = open.iter().max_by(|&&a, &&b| unexplained(a).total_cmp(&unexplained(b)))
        else {
            break;
        };
        open.retain(|&i| i != pivot);
        let (covariances, remainder) = (gram[pivot].to_vec(), remainders[pivot].to_vec());
        for &i in &open {
            let slope = covariances[i] / covariances[pivot];
            add_scaled(&mut gram[i], -slope, &covariances);
            add_scaled(&mut remainders[i], -slope, &remainder);
        }
        pivots.push(pivot);
    }
    let mut transform = Matrix::zeros(size, pivots.len());
    for (column, &pivot) in pivots.iter().enumerate() {
        let length = gram[pivot][pivot].sqrt();
        (0..size).for_each(|i| transform[i][column] = remainders[pivot][i] / length);
    }
    transform
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn collinear_constant_lonely_and_unbalanced_controls_are_dropped() {
        let mut controls = Matrix::zeros(100, 6);
        for i in 0..100 {
            let (wave, ramp) = (libm::sin(i as f64), 1e-6 * (i as f64 - 49.5));
            let lonely = if i == 7 { 1.0 } else { 0.0 };
            controls[i].copy_from_slice(&[
                libm::cos(i as f64),
                lonely,
                0.0,
                wave,
                ramp,
                2.0 * wave - 1e4 * ramp,
            ]);
        }
        let mut imbalance = Matrix::zeros(1, 6);
        imbalance[0][0] = 50.0;
        let limits = Limits { collinear: 1e-11, leverage: 0.5, own_leverage: 0.5 };
        let basis = Basis::new(&controls, &imbalance, limits, Level::best());
        assert_eq!(basis.directions.columns(), 2);
        let gram = basis.directions.transposed_times(&basis.directions, Level::best());
        assert!((gram[0][0] - 1.0).abs() + (gram[1][1] - 1.0).abs() + gram[0][1].abs() < 1e-9);
    }
}
