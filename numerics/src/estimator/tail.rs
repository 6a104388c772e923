//! Value at risk and expected shortfall, from a total's P&L in each scenario.
//!
//! Both depend on the scenarios' order, which the pricing's noise can change. So the losses are moved again by their own
//! errors' vectors, under 64 patterns of signs, and the figures are taken again. The spread is the error. The mean shift
//! shows the bias: noise lifts the largest of some close losses.

use super::conclusion::Estimate;
use super::interval::{ErrorPart, combine};
use super::position::Position;
use crate::arithmetic::add_scaled;
use crate::sampler::REPLICATES;

/// Doubling the noise's variance lifts the largest of some equal losses by √2 − 1 of its bias, and that of others by more.
/// So the bias is at most 2.41 shifts. The rest is room for the noise of a shift that comes from 64 patterns.
const BIAS_OVER_SHIFT: f64 = 3.0;

/// The density at the value at risk comes from at least this many losses on each side, and the spread of the tail from at
/// least the second.
const LEAST_LOSSES: (usize, usize) = (6, 12);

/// A share of the scenarios, and how many of them that is.
#[derive(Clone, Copy, Debug)]
pub struct Depth {
    /// One less the confidence.
    pub share: f64,
    /// From 1 to the number of scenarios.
    pub scenarios: usize,
}

/// One of a tail's two figures, as a loss.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TailFigure {
    /// With all its errors.
    pub estimate: Estimate,
    /// The part of its sampling error that more scenarios would cut, and more paths would not.
    pub scenario_error: f64,
    /// The rest of its error.
    pub pricing_error: f64,
}

/// The worst scenarios of one total.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Tail {
    /// Their places, from the worst on.
    pub scenarios: Vec<usize>,
    /// The value at risk, and then the expected shortfall.
    pub figures: [TailFigure; 2],
}

/// The k-th largest, and the mean of the k largest.
fn figures(mut losses: Vec<f64>, k: usize) -> [f64; 2] {
    losses.sort_unstable_by(|a, b| b.total_cmp(a));
    [losses[k - 1] + 0.0, losses[..k].iter().sum::<f64>() / k as f64 + 0.0]
}

/// The sum of some terms under each row of Hadamard's matrix. The sums' mean square is exactly the terms' sum of squares.
fn signed_sums(terms: &[f64; REPLICATES]) -> [f64; REPLICATES] {
    std::array::from_fn(|row| {
        let signed = |(group, term): (usize, &f64)| match (row & group).count_ones() % 2 {
            0 => *term,
            _ => -term,
        };
        terms.iter().enumerate().map(signed).sum()
    })
}

/// For each figure, its mean and its variance under all the patterns and their opposites. `noise` is one pattern's for one loss.
fn resample(losses: &[f64], k: usize, noise: impl Fn(usize, usize) -> f64) -> [(f64, f64); 2] {
    let moved = |(row, sign): (usize, f64)| {
        let own = losses.iter().enumerate().map(|(place, loss)| loss + sign * noise(place, row));
        figures(own.collect(), k)
    };
    let patterns = (0..REPLICATES).flat_map(|row| [(row, 1.0), (row, -1.0)]);
    let (all, plain): (Vec<[f64; 2]>, _) =
        (patterns.map(moved).collect(), figures(losses.into(), k));
    [0, 1].map(|figure| {
        let shifts = || all.iter().map(|own| own[figure] - plain[figure]);
        let mean = shifts().sum::<f64>() / all.len() as f64;
        (
            mean,
            shifts().map(|shift| (shift - mean) * (shift - mean)).sum::<f64>() / all.len() as f64,
        )
    })
}

/// For each figure, the three parts of the pricing's error. `gains` are from the worst on.
fn pricing_errors(gains: &[&Position], k: usize) -> [[ErrorPart; 3]; 2] {
    // No pattern takes the others into the tail.
    let reach = |gain: &Position| gain.errors.iter().flatten().map(|term| term.abs()).sum::<f64>();
    let edge = gains[..k].iter().map(|gain| gain.value + reach(gain)).fold(f64::MIN, f64::max);
    let near: Vec<_> = gains.iter().filter(|gain| gain.value - reach(gain) <= edge).collect();
    let losses: Vec<f64> = near.iter().map(|gain| -gain.value).collect();
    let noises: Vec<_> = near.iter().map(|gain| gain.errors.each_ref().map(signed_sums)).collect();

    let parts = [0, 1, 2].map(|part| resample(&losses, k, |place, row| noises[place][part][row]));
    // The parts are independent, so each takes another pattern.
    let together = resample(&losses, k, |place, row| {
        (0..3).map(|part| noises[place][part][(row + 11 * part) % REPLICATES]).sum()
    });
    [(0, &gains[k - 1..k]), (1, &gains[..k])].map(|(figure, counted)| {
        let spread: f64 = parts.iter().map(|part| part[figure].1).sum();
        let bias = BIAS_OVER_SHIFT * together[figure].0;
        [0, 1, 2].map(|part| {
            let mut terms = [0.0; REPLICATES];
            let weight = -1.0 / counted.len() as f64;
            counted.iter().for_each(|gain| add_scaled(&mut terms, weight, &gain.errors[part]));
            let (own, freedom) = (parts[part][figure].1, (REPLICATES - 1) as f64);
            let variance = if own > 0.0 { own * (1.0 + bias * bias / spread) } else { 0.0 };
            let skewed = ErrorPart::of_terms(&terms, 1.0, freedom);
            let third_moment = if skewed.variance > variance {
                skewed.times((variance / skewed.variance).sqrt()).third_moment
            } else {
                skewed.third_moment
            };
            ErrorPart { third_moment, ..ErrorPart::of_variance(variance, freedom) }
        })
    })
}

/// For each figure, the error of taking independent scenarios for their law. `losses` are from the largest on.
///
/// The gap below the j-th largest, times j, is about exponential, and its mean is the tail's chance over its density
/// (Rényi, 1953). That gives the quantile's variance, and each figure's bias. The shortfall's variance is that of the
/// mean excess over the quantile. The degrees of freedom are set by the study in this file's test.
fn scenario_errors(losses: &[f64], Depth { share, scenarios: k }: Depth) -> [ErrorPart; 2] {
    let (count, side) = (losses.len(), LEAST_LOSSES.0.max(k / 2));
    let gaps = k.saturating_sub(side).max(1)..count.min(k + side + 1);
    let scaled = gaps.clone().map(|rank| rank as f64 * (losses[rank - 1] - losses[rank]));
    let scale = scaled.sum::<f64>() / gaps.len() as f64;
    let bias = |offset: f64| scale * libm::log(count as f64 * share / (k as f64 + offset));
    let spread: f64 = (k..=count).map(|rank| 1.0 / (rank * rank) as f64).sum();

    let deep = k.max(LEAST_LOSSES.1).min(count - 1);
    let excesses = || losses[..deep].iter().map(|loss| loss - losses[deep]);
    let (sum, squares) = (excesses().sum::<f64>(), excesses().map(|by| by * by).sum::<f64>());
    let of_excess = (squares - sum * sum / count as f64) / (deep * k) as f64;
    [
        ErrorPart::of_variance(scale * scale * spread + bias(-0.5) * bias(-0.5), gaps.len() as f64),
        ErrorPart::of_variance(of_excess + bias(0.5) * bias(0.5), deep as f64 / 3.0),
    ]
}

impl Tail {
    /// `gains` has each scenario's P&L. If they `are_drawn` from a law, there are at least two, and the figures are that law's.
    pub fn new(gains: &[&Position], depth: Depth, are_drawn: bool) -> Self {
        let (mut order, k) = (Vec::from_iter(0..gains.len()), depth.scenarios);
        order.sort_by(|&a, &b| gains[a].value.total_cmp(&gains[b].value));
        let sorted: Vec<&Position> = order.iter().map(|&place| gains[place]).collect();
        let losses: Vec<f64> = sorted.iter().map(|gain| -gain.value).collect();
        let drawing = if are_drawn { scenario_errors(&losses, depth) } else { Default::default() };
        let (pricing, values) = (pricing_errors(&sorted, k), figures(losses, k));
        let figure = |figure: usize| {
            let [sampling, database, step] = pricing[figure];
            TailFigure {
                estimate: Estimate::of_parts(
                    values[figure],
                    [sampling.plus(drawing[figure]), database, step],
                ),
                scenario_error: drawing[figure].variance.sqrt(),
                pricing_error: combine(sampling, database.plus(step)).0,
            }
        };
        order.truncate(k);
        Self { scenarios: order, figures: [0, 1].map(figure) }
    }
}

#[cfg(test)]
mod tests {
    use super::{Depth, Position, REPLICATES, Tail};
    use crate::sampler::normal_draws;

    const DEPTH: Depth = Depth { share: 0.025, scenarios: 13 };

    fn tail(gains: &[Position], are_drawn: bool) -> Tail {
        Tail::new(&gains.iter().collect::<Vec<_>>(), DEPTH, are_drawn)
    }

    /// Each scenario has its own noise of a deviation of 1, and the true losses are so far apart.
    #[test]
    fn the_bias_of_noise_stays_below_the_error_even_where_all_losses_are_equal() {
        for gap in [0.0, 0.01, 0.1, 1.0, 10.0] {
            let (mut biases, mut errors) = ([0.0; 2], [0.0; 2]);
            for seed in 0..40 {
                let noisy = |rank: u64| {
                    let draws = normal_draws(seed, rank, 1 + REPLICATES);
                    let terms = std::array::from_fn(|group| draws[1 + group] / 32f64.sqrt());
                    let errors = [terms, [0.0; REPLICATES], [0.0; REPLICATES]];
                    Position { value: gap * rank as f64 + draws[0], errors }
                };
                let found = tail(&(0..500).map(noisy).collect::<Vec<_>>(), false).figures;
                for (place, exact) in [-12.0 * gap, -6.0 * gap].into_iter().enumerate() {
                    biases[place] += (found[place].estimate.value - exact) / 40.0;
                    errors[place] += found[place].estimate.std_error / 40.0;
                }
            }
            println!("{gap}: biases {biases:.3?}, errors {errors:.3?}");
            assert!(biases.iter().zip(errors).all(|(bias, error)| bias.abs() < error), "{gap}");
            assert!(gap > 0.0 || biases[1] > 2.0 && errors[1] < 1.3 * biases[1]);
        }
    }

    /// A normal loss has the quantile 1.95996 and the shortfall φ(1.95996) / 0.025. Its square has those of a χ² law.
    #[test]
    fn drawn_scenarios_have_intervals_that_hold_their_laws_figures() {
        for (power, exact) in [(1, [1.95996, 2.33780]), (2, [5.02389, 6.80226])] {
            let mut held = [0; 2];
            for seed in 0..2000 {
                let gain = |z: f64| Position {
                    value: if power == 1 { z } else { -z * z },
                    ..Position::default()
                };
                let gains: Vec<_> = normal_draws(seed, 0, 500).into_iter().map(gain).collect();
                for (place, figure) in tail(&gains, true).figures.into_iter().enumerate() {
                    let estimate = figure.estimate;
                    held[place] +=
                        u32::from((estimate.value - exact[place]).abs() < estimate.half_width);
                }
            }
            println!("{power}: {held:?}");
            assert!(held.iter().all(|held| (1840..=1960).contains(held)), "{power}: {held:?}");
        }
    }
}
