//! The valid correlation matrix that is nearest to one which rounding has spoilt.
//!
//! A singular matrix, as of more assets than factors or dates, loses its semidefiniteness when its
//! entries are printed with a few decimals. Higham's alternating projections (2002) restore it.

use super::correlation;
use crate::arithmetic::Sloped;
use crate::terms::Value;

/// Rounding a valid matrix to two decimals leaves one within this of it, in the root of the mean square.
/// A matrix that needs more, or twice as much in one entry, is wrong and not merely rounded.
const ROUNDING: f64 = 0.005;

/// The least eigenvalue of the result. With none at zero, its Cholesky factor is stable.
const LEAST_EIGENVALUE: f64 = 1e-10;

/// The projections end when they agree to this, and converge linearly.
const TOLERANCE: f64 = 1e-10;
const MAX_PROJECTIONS: usize = 200;

/// Jacobi's method converges quadratically, and takes about ten.
const MAX_SWEEPS: usize = 30;

type Square = Vec<Vec<f64>>;

/// A matrix that stands in for the one that was given.
#[derive(Clone, Debug)]
pub(crate) struct Nearest {
    pub matrix: Value,
    /// The largest change to an entry.
    pub change: f64,
}

/// `below` has the entries below the diagonal, row by row. There is no stand-in for a matrix that is
/// valid, nor for one that is far from any that is.
pub(super) fn nearest(assets: usize, below: &[f64]) -> Option<Nearest> {
    let given = square(assets, |i, j| match (i.max(j), i.min(j)) {
        _ if i == j => 1.0,
        (row, column) => below[row * (row - 1) / 2 + column],
    });
    if correlation::factor(assets, |i, j| Sloped::fixed(given[i][j])).is_some() {
        return None;
    }
    let valid = project(&given);
    let pairs = valid.iter().flatten().zip(given.iter().flatten());
    let changes = pairs.map(|(new, old)| (new - old).abs());
    let change = changes.clone().fold(0.0, f64::max);
    let mean_square = changes.map(|change| change * change).sum::<f64>() / (2 * below.len()) as f64;
    (mean_square.sqrt() <= ROUNDING && change <= 2.0 * ROUNDING)
        .then(|| Nearest { matrix: Value::Matrix(valid.into()), change })
}

fn square(size: usize, entry: impl Fn(usize, usize) -> f64) -> Square {
    (0..size).map(|i| (0..size).map(|j| entry(i, j)).collect()).collect()
}

/// With Dykstra's correction, each round only adds to the given matrix's diagonal what its last
/// projection lacked there.
fn project(given: &Square) -> Square {
    let (size, mut raised) = (given.len(), given.clone());
    let mut valid = definite(&raised);
    for _ in 0..MAX_PROJECTIONS {
        if (0..size).all(|i| (valid[i][i] - 1.0).abs() < TOLERANCE) {
            break;
        }
        (0..size).for_each(|i| raised[i][i] += 1.0 - valid[i][i]);
        valid = definite(&raised);
    }
    square(size, |i, j| if i == j { 1.0 } else { valid[i][j] / (valid[i][i] * valid[j][j]).sqrt() })
}

/// The nearest matrix with no eigenvalue below [`LEAST_EIGENVALUE`].
fn definite(matrix: &Square) -> Square {
    let (values, vectors) = eigen(matrix.clone());
    square(matrix.len(), |i, j| {
        let term = |(value, vector): (&f64, &Vec<f64>)| {
            value.max(LEAST_EIGENVALUE) * (vector[i] * vector[j])
        };
        values.iter().zip(&vectors).map(term).sum()
    })
}

/// A symmetric matrix's eigenvalues and eigenvectors, by Jacobi's rotations. By hand, as libraries
/// choose the order of their sums by CPU.
fn eigen(mut matrix: Square) -> (Vec<f64>, Square) {
    let size = matrix.len();
    let mut vectors = square(size, |i, j| f64::from(u8::from(i == j)));
    for _ in 0..MAX_SWEEPS {
        let mut is_diagonal = true;
        for (p, q) in (0..size).flat_map(|q| (0..q).map(move |p| (p, q))) {
            if matrix[p][q].abs() < 1e-15 {
                continue;
            }
            is_diagonal = false;
            let ratio = (matrix[q][q] - matrix[p][p]) / (2.0 * matrix[p][q]);
            let tangent = ratio.signum() / (ratio.abs() + (ratio * ratio + 1.0).sqrt());
            let cosine = 1.0 / (tangent * tangent + 1.0).sqrt();
            let turn = |a: f64, b: f64| (cosine * (a - tangent * b), cosine * (tangent * a + b));
            for row in &mut matrix {
                (row[p], row[q]) = turn(row[p], row[q]);
            }
            for rows in [&mut matrix, &mut vectors] {
                let (before, after) = rows.split_at_mut(q);
                for (a, b) in before[p].iter_mut().zip(&mut after[0]) {
                    (*a, *b) = turn(*a, *b);
                }
            }
        }
        if is_diagonal {
            break;
        }
    }
    ((0..size).map(|i| matrix[i][i]).collect(), vectors)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The example of Higham, 2002, section 4.
    #[test]
    fn the_projections_find_highams_matrix() {
        let given = vec![vec![1.0, 1.0, 0.0], vec![1.0, 1.0, 1.0], vec![0.0, 1.0, 1.0]];
        let found = project(&given);
        for (entry, printed) in
            [(found[0][1], 0.7607), (found[1][2], 0.7607), (found[0][2], 0.1573)]
        {
            assert!((entry - printed).abs() < 5e-5, "{found:?}");
        }
        assert!(nearest(3, &[1.0, 0.0, 1.0]).is_none());
    }

    #[test]
    fn a_rounded_matrix_of_two_factors_is_mended_within_its_rounding() {
        for (assets, unit) in [(3, 1e-4), (8, 1e-2), (20, 1e-3), (64, 1e-4)] {
            let exact = |i: usize, j: usize| libm::cos(0.37 * (i * i - j * j) as f64);
            let pairs = (0..assets).flat_map(|i| (0..i).map(move |j| (i, j)));
            let below: Vec<f64> = pairs.map(|(i, j)| (exact(i, j) / unit).ceil() * unit).collect();
            let Nearest { matrix, change } = nearest(assets, &below).expect("a spoilt matrix");
            assert!(change > 0.0 && change < 2.0 * unit, "{assets}: {change}");
            assert!(nearest(assets, &matrix.numbers()).is_none());
            let Value::Matrix(rows) = matrix else { panic!("no matrix") };
            assert!(correlation::factor(assets, |i, j| Sloped::fixed(rows[i][j])).is_some());
        }
    }
}
