//! Levenberg and Marquardt's method. By hand, as libraries choose the order of their sums by CPU.

use crate::arithmetic::{Level, Matrix, add_scaled, dot};

/// No unknown moves further in one step. They are all logarithms, or like them.
const LONGEST_STEP: f64 = 1.5;

/// Residuals, and for each its slopes by the unknowns, if those were asked for or cost little.
#[derive(Clone, Default)]
pub(super) struct Residuals {
    pub values: Vec<f64>,
    pub slopes: Vec<Vec<f64>>,
}

impl Residuals {
    pub fn squares(&self) -> f64 {
        self.values.iter().map(|value| value * value).sum()
    }

    /// The slopes of half that, by so many unknowns.
    pub fn gradient(&self, size: usize) -> Vec<f64> {
        let mut sums = vec![0.0; size];
        self.values
            .iter()
            .zip(&self.slopes)
            .for_each(|(&value, slopes)| add_scaled(&mut sums, value, slopes));
        sums
    }
}

/// When to stop: once a step would change no residual by the first, or after so many tries.
#[derive(Clone, Copy)]
pub(super) struct Patience(pub f64, pub usize);

/// Moves `unknowns` to the least sum of squares nearby, and gives the residuals there.
pub(super) fn minimise(
    unknowns: &mut Vec<f64>,
    Patience(tolerance, tries): Patience,
    mut residuals: impl FnMut(&[f64], bool) -> Residuals,
) -> Residuals {
    let (mut here, mut damping) = (residuals(unknowns, true), 0.0);
    for _ in 0..tries {
        if here.slopes.is_empty() {
            here = residuals(unknowns, true);
        }
        let (step, scale) = step(&here, unknowns.len(), damping);
        let changes: Vec<f64> = here.slopes.iter().map(|slopes| dot(slopes, &step)).collect();
        if changes.iter().all(|change| change.abs() < tolerance) {
            break;
        }
        let next: Vec<f64> = unknowns.iter().zip(&step).map(|(at, by)| at + by).collect();
        let mut there = residuals(&next, false);
        let hoped: f64 =
            here.values.iter().zip(&changes).map(|(value, by)| -by * (2.0 * value + by)).sum();
        let gain = (here.squares() - there.squares()) / hoped;
        damping = match gain {
            0.7.. => 0.1 * damping,
            0.25.. => damping,
            _ => (6.0 * damping).max(0.5 * scale),
        };
        if gain > 0.0 {
            // Slopes that led nearly to zero serve again.
            if there.slopes.is_empty() && there.squares() < 0.01 * here.squares() {
                there.slopes = std::mem::take(&mut here.slopes);
            }
            (*unknowns, here) = (next, there);
        }
    }
    here
}

/// The damped step, and the damping that would about halve it.
fn step(
    Residuals { values, slopes }: &Residuals,
    size: usize,
    mut damping: f64,
) -> (Vec<f64>, f64) {
    // The residuals go beside their slopes, so one product gives both sides of the normal equations.
    let mut both = Matrix::of_rows(slopes, size + 1);
    values.iter().enumerate().for_each(|(row, value)| both[row][size] = -value);
    let normal = both.transposed_times(&both, Level::best());
    loop {
        let solution = solve(normal.clone(), size, damping);
        let step: Vec<f64> = (0..size).map(|row| solution[row][0]).collect();
        let scale = dot(&step, &normal[size]) / dot(&step, &step);
        if !step.iter().any(|by| by.abs() > LONGEST_STEP) || !scale.is_finite() {
            return (step, scale);
        }
        damping = (2.0 * damping).max(scale).max(1e-30);
    }
}

/// Elimination, on the first `size` rows, which end in their right-hand sides. It gives each unknown for each of those.
/// One that nothing depends on stays where it is.
pub(super) fn solve(mut rows: Matrix, size: usize, damping: f64) -> Matrix {
    let columns = rows.columns();
    for place in 0..size {
        let mut rest =
            rows.padded_rows(place).take(size - place).map(|row| &mut row[place..columns]);
        let Some(pivot) = rest.next() else { break };
        pivot[0] = (pivot[0] + damping).max(1e-20);
        rest.for_each(|row| add_scaled(row, -row[0] / pivot[0], pivot));
    }
    let (mut solution, mut own) = (Matrix::zeros(size, columns - size), Vec::new());
    for place in (0..size).rev() {
        rows[place][size..].clone_into(&mut own);
        (place + 1..size)
            .for_each(|later| add_scaled(&mut own, -rows[place][later], &solution[later]));
        solution[place]
            .iter_mut()
            .zip(&own)
            .for_each(|(value, own)| *value = own / rows[place][place]);
    }
    solution
}

#[cfg(test)]
mod tests {
    use super::{Patience, Residuals, minimise};

    #[test]
    fn it_follows_rosenbrocks_valley_to_its_end() {
        let mut at = vec![-1.2, 1.0];
        minimise(&mut at, Patience(1e-12, 100), |at, _| Residuals {
            values: vec![10.0 * (at[1] - at[0] * at[0]), 1.0 - at[0]],
            slopes: vec![vec![-20.0 * at[0], 10.0], vec![-1.0, 0.0]],
        });
        assert!(at.iter().all(|x| (x - 1.0).abs() < 1e-9), "{at:?}");
    }
}
