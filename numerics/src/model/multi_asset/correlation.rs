//! The Cholesky factor of a correlation matrix that may be singular. Written by hand to carry slopes.

use crate::arithmetic::{Real, Sloped};

/// A pivot this near zero is zero.
const ROUNDING: f64 = 1e-12;

/// The rows of L, each up to its diagonal, with L Lᵀ the matrix of `entry`. There is none unless that
/// is positive semidefinite. An asset that those before it determine has a diagonal of zero.
pub(super) fn factor(
    assets: usize,
    entry: impl Fn(usize, usize) -> Sloped<f64>,
) -> Option<Vec<Vec<Sloped<f64>>>> {
    let mut rows: Vec<Vec<Sloped<f64>>> = Vec::new();
    for i in 0..assets {
        let mut row = Vec::new();
        for (j, other) in rows.iter().enumerate() {
            let rest = entry(i, j) - dot(&row, other);
            row.push(match other[j].value {
                0.0 if rest.value.abs() > 10.0 * ROUNDING.sqrt() => return None,
                0.0 => Sloped::fixed(0.0),
                _ => rest * other[j].recip(),
            });
        }
        let pivot = Sloped::fixed(1.0) - dot(&row, &row);
        row.push(match pivot.value {
            ROUNDING.. => pivot.sqrt(),
            value if value >= -1e3 * ROUNDING => Sloped::fixed(0.0),
            _ => return None,
        });
        rows.push(row);
    }
    Some(rows)
}

/// Over the shorter of the two.
pub(super) fn dot(first: &[Sloped<f64>], second: &[Sloped<f64>]) -> Sloped<f64> {
    first.iter().zip(second).fold(Sloped::fixed(0.0), |sum, (&a, &b)| sum + a * b)
}

/// The draws that raise every asset's ln S by one, where `loadings` is triangular with no zero on its
/// diagonal.
pub(super) fn common_shift(loadings: &[Vec<Sloped<f64>>]) -> Option<Vec<Sloped<f64>>> {
    let mut shift = Vec::new();
    for row in loadings {
        let diagonal = row.last().filter(|diagonal| diagonal.value > ROUNDING)?;
        shift.push((Sloped::fixed(1.0) - dot(row, &shift)) * diagonal.recip());
    }
    Some(shift)
}
