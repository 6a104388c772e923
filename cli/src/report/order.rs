//! The payoff along the database's order, at θ₀ and far from it. The method gains as much as that
//! order still says about the payoff, so this shows where a sweep has strayed too far.

use maud::{Markup, html};
use plotters::prelude::*;
use sdmc_common::Result;
use sdmc_common::format::Position;
use sdmc_common::job::Single;
use sdmc_numerics::{Level, Output, Pricer, nominal_paths};

use super::canvas::{Axes, BAND, LINE, picture, span};
use super::digest::Digest;
use super::point::{Point, spaced};
use crate::text::count;

const PATHS: u64 = 4096;
const DOTS: usize = 500;
const STRATA: usize = 64;
const FAR_POINTS: usize = 3;

pub fn section(job: &Single, digest: &Digest, level: Level) -> Result<Markup> {
    let far = far_points(job, digest);
    let mut titles = vec!["θ₀, the nominal point".to_string()];
    titles.extend(far.iter().map(|point| digest.describe(point)));
    let payoffs = ordered_payoffs(job, &far, level)?;
    Ok(html! {
        h2 { "The payoff along the database’s order" }
        p.note {
            "The database’s first " (count(payoffs[0].len() as u64)) " paths, regenerated for this "
            "page and ordered by their key at θ₀, as the database is. Dots are some of their "
            "discounted payoffs, and the line joins the means of equal strata. The closer the dots "
            "keep to the line, the more the order helps at that point."
        }
        .charts {
            @for (title, payoffs) in titles.iter().zip(&payoffs) {
                figure {
                    (draw(payoffs)?)
                    figcaption {
                        b { (title) } br;
                        @match explained(payoffs) {
                            Some(share) => (format!("The strata explain {:.1}% of the variance.", 100.0 * share)),
                            None => "All these paths pay the same.",
                        }
                    }
                }
            }
        }
    })
}

/// Each has the greatest product of distances from θ₀ and from those before it, which picks
/// opposite corners. A parameter's range is its unit.
fn far_points<'a>(job: &Single, digest: &'a Digest) -> Vec<&'a Point> {
    let nominal: Vec<f64> = digest
        .parameters
        .iter()
        .map(|name| job.inputs.parameter(name).unwrap_or_default())
        .collect();
    let distance = |a: &[f64], b: &[f64]| -> f64 {
        let gap = |(place, [least, greatest]): (usize, &[Point; 2])| {
            let range =
                greatest.at[place].max(nominal[place]) - least.at[place].min(nominal[place]);
            let gap = if range > 0.0 { (a[place] - b[place]) / range } else { 0.0 };
            gap * gap
        };
        digest.extremes.iter().enumerate().map(gap).sum()
    };
    let mut chosen: Vec<&Point> = Vec::new();
    for _ in 0..FAR_POINTS {
        let remoteness = |point: &Point| {
            let others = chosen.iter().map(|other| &other.at).chain([&nominal]);
            others.map(|other| distance(&point.at, other)).product::<f64>()
        };
        let candidates = digest.cloud.points.iter().chain(digest.extremes.iter().flatten());
        let scored = candidates.map(|point| (remoteness(point), point));
        let best = scored.filter(|(score, _)| *score > 0.0).max_by(|a, b| a.0.total_cmp(&b.0));
        chosen.extend(best.map(|(_, point)| point));
    }
    chosen
}

/// The payoffs at θ₀ and then at each far point, all in the order of the keys at θ₀.
fn ordered_payoffs(job: &Single, far: &[&Point], level: Level) -> Result<Vec<Vec<f64>>> {
    let mut points = vec![job.nominal.clone()];
    points.extend(job.points(far.iter().map(|point| point.number))?);
    let source = job.path_source(level);
    let ids = 0..job.database.paths.min(PATHS);
    let pricer = Pricer::new(&points, &[Output::Price], level);
    let (mut rows, mut by_id) = (pricer.buffer(), vec![Vec::new(); points.len()]);
    source.for_each_tile(ids.clone(), |_, lanes, draws| {
        pricer.evaluate(draws, &mut rows);
        for (payoffs, row) in by_id.iter_mut().zip(&rows) {
            payoffs.extend_from_slice(&row.0[lanes.clone()]);
        }
    });
    let mut order = nominal_paths(&source, &job.nominal, ids);
    order.sort_unstable_by_key(Position::of);
    let reorder =
        |payoffs: &Vec<f64>| order.iter().map(|path| payoffs[path.id.0 as usize]).collect();
    Ok(by_id.iter().map(reorder).collect())
}

/// With a path or two in each, strata would explain everything.
fn strata(payoffs: &[f64]) -> std::slice::Chunks<'_, f64> {
    payoffs.chunks(payoffs.len().div_ceil(STRATA).max(16))
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The share of the variance that lies between the strata, if there is any.
fn explained(payoffs: &[f64]) -> Option<f64> {
    let squares = |values: &[f64]| {
        let mean = mean(values);
        values.iter().map(|value| (value - mean) * (value - mean)).sum::<f64>()
    };
    let varies = payoffs.iter().any(|payoff| *payoff != payoffs[0]);
    varies.then(|| 1.0 - strata(payoffs).map(squares).sum::<f64>() / squares(payoffs))
}

fn draw(payoffs: &[f64]) -> Result<Markup> {
    let percent = |rank: f64| 100.0 * rank / payoffs.len() as f64;
    let ranked: Vec<(f64, f64)> = (0..)
        .zip(payoffs)
        .map(|(rank, &payoff)| (percent(f64::from(rank) + 0.5), payoff))
        .collect();
    let dots = spaced(&ranked, DOTS).copied();
    let means = strata(payoffs).scan(0.0, |end, stratum| {
        *end += stratum.len() as f64;
        Some((percent(*end - stratum.len() as f64 / 2.0), mean(stratum)))
    });
    let means: Vec<(f64, f64)> = means.collect();
    let up = ("payoff", span(dots.clone().chain(means.iter().copied()).map(|(_, payoff)| payoff)));
    picture(|area| {
        let mut chart =
            Axes { across: ("rank at θ₀, %", 0.0..100.0), up, ticks_up: 6 }.draw(area)?;
        chart.draw_series(dots.map(|at| Circle::new(at, 5, BAND.filled())))?;
        chart.draw_series([PathElement::new(means, LINE.stroke_width(4))])?;
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strata_explain_all_of_a_step_and_none_of_an_alternation() {
        let of = |payoff: fn(u32) -> u32| {
            explained(&Vec::from_iter((0..4096).map(payoff).map(f64::from)))
        };
        assert_eq!(
            [of(|rank| rank / 2048), of(|rank| rank % 2), of(|_| 3)],
            [Some(1.0), Some(0.0), None]
        );
    }
}
