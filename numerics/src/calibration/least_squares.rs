//! Levenberg and Marquardt's method. By hand, as libraries choose the order of their sums by CPU.

use crate::arithmetic::add_scaled;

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
        let change =
            |slopes: &Vec<f64>| slopes.iter().zip(&step).map(|(slope, by)| slope * by).sum::<f64>();
        let changes: Vec<f64> = here.slopes.iter().map(change).collect();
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
    let mut normal = vec![vec![0.0; size + 1]; size];
    for (value, slopes) in values.iter().zip(slopes) {
        for (row, &slope) in normal.iter_mut().zip(slopes).filter(|(_, slope)| **slope != 0.0) {
            add_scaled(&mut row[..size], slope, slopes);
            row[size] -= slope * value;
        }
    }
    loop {
        let step = solve(normal.clone(), damping).concat();
        let length: f64 = step.iter().map(|by| by * by).sum();
        let scale = step.iter().zip(&normal).map(|(by, row)| by * row[size]).sum::<f64>() / length;
        if !step.iter().any(|by| by.abs() > LONGEST_STEP) || !scale.is_finite() {
            return (step, scale);
        }
        damping = (2.0 * damping).max(scale).max(1e-30);
    }
}

/// Elimination, on rows that end in their right-hand sides. It gives each unknown for each of those. One that nothing
/// depends on stays where it is.
pub(super) fn solve(mut rows: Vec<Vec<f64>>, damping: f64) -> Vec<Vec<f64>> {
    let size = rows.len();
    for place in 0..size {
        let (done, rest) = rows.split_at_mut(place + 1);
        let pivot = &mut done[place];
        pivot[place] = (pivot[place] + damping).max(1e-20);
        rest.iter_mut().for_each(|row| {
            let factor = -row[place] / pivot[place];
            add_scaled(&mut row[place..], factor, &pivot[place..]);
        });
    }
    let mut solution: Vec<Vec<f64>> = rows.iter().map(|row| row[size..].into()).collect();
    for (place, row) in rows.iter().enumerate().rev() {
        let (own, later) = solution[place..].split_at_mut(1);
        later
            .iter()
            .zip(&row[place + 1..])
            .for_each(|(known, factor)| add_scaled(&mut own[0], -factor, known));
        own[0].iter_mut().for_each(|value| *value /= row[place]);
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
