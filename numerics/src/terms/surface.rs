//! A table of local vols, and how it is read between its nodes.

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

use serde::Serialize;

use super::fault::Fault;
use super::value::check_knots;
use crate::arithmetic::Real;

/// The variance of ln S that needs as many steps as a variance of 1 in ln σ does.
const PACE_OF_UNREST: f64 = 0.2;

/// Volatilities on a grid of times and spots.
#[derive(Clone, Debug, PartialEq, PartialOrd, Serialize)]
pub struct Surface {
    // A sweep moves these two, and so shares the table between its points.
    #[serde(skip)]
    scale: f64,
    #[serde(skip)]
    shift: f64,
    pub(crate) times: Arc<[f64]>,
    pub(crate) spots: Arc<[f64]>,
    vols: Table,
    /// The least and the greatest of the table.
    #[serde(skip)]
    range: (f64, f64),
    /// Its greatest slope along ln S.
    #[serde(skip)]
    steepest: f64,
    /// How densely steps should lie, which is the table's mean square over its spots: up to each of its times from the one before, and after the last.
    #[serde(skip)]
    pub(crate) paces: Arc<[f64]>,
    /// If a fit made it: each expiry, with the spots at which the vol bends from the one before until then.
    #[serde(skip)]
    pub(crate) slices: Option<Arc<[Slice]>>,
}

pub(crate) type Slice = (f64, Arc<[f64]>);

/// Points are sorted by their models, and most share one table.
#[derive(Clone, Debug, Serialize)]
struct Table(Arc<[Vec<f64>]>);

impl PartialEq for Table {
    fn eq(&self, other: &Self) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

impl PartialOrd for Table {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        if Arc::ptr_eq(&self.0, &other.0) {
            Some(Ordering::Equal)
        } else {
            self.0.partial_cmp(&other.0)
        }
    }
}

impl Surface {
    /// `vols` has a row for each time, and in it a value for each spot.
    pub fn new(times: Vec<f64>, spots: Vec<f64>, vols: Vec<Vec<f64>>) -> Result<Self, Fault> {
        check_knots("surface", "times", &times, 0.0)?;
        check_knots("surface", "spots", &spots, 0.0)?;
        if vols.len() != times.len() || vols.iter().any(|row| row.len() != spots.len()) {
            let remedy = format!("give {} rows of {} vols", times.len(), spots.len());
            let problem = "`surface` does not have one vol for each time and spot";
            return Err(Fault::new(&["surface"], problem, remedy));
        }
        let widen = |(low, high): (f64, f64), &vol: &f64| (low.min(vol), high.max(vol));
        let range = vols.iter().flatten().fold((f64::INFINITY, f64::NEG_INFINITY), widen);
        let between = |piece: usize| {
            let ends = vols[piece.saturating_sub(1)].iter().zip(&vols[piece.min(vols.len() - 1)]);
            ends.map(|(&from, &to)| mean_square(from, to)).sum::<f64>() / spots.len() as f64
        };
        let paces = (0..=vols.len()).map(between).collect();
        let slope = |(spots, vols): (&[f64], &[f64])| {
            (vols[1] - vols[0]).abs() / (spots[1] - spots[0]) * spots[1]
        };
        let pieces = vols.iter().flat_map(|row| spots.windows(2).zip(row.windows(2)));
        let steepest = pieces.map(slope).fold(0.0, f64::max);
        let (times, spots, vols) = (times.into(), spots.into(), Table(vols.into()));
        Ok(Self {
            scale: 1.0,
            shift: 0.0,
            times,
            spots,
            vols,
            range,
            steepest,
            paces,
            slices: None,
        })
    }

    /// Its least and its greatest vol.
    pub(super) fn extremes(&self) -> [f64; 2] {
        [self.range.0, self.range.1].map(|vol| vol * self.scale + self.shift)
    }

    /// Its greatest slope along ln S.
    pub(crate) fn steepest(&self) -> f64 {
        self.steepest * self.scale
    }

    pub(super) fn moved(&self, scale: f64, shift: f64) -> Self {
        Self { scale: self.scale * scale, shift: self.shift * scale + shift, ..self.clone() }
    }

    /// The vol at each spot of the grid: linear in the time, and flat beyond its ends.
    pub(crate) fn row_at(&self, time: f64) -> Vec<f64> {
        let (before, after, share) = bracket(&self.times, time);
        let vol = |(before, after): (&f64, &f64)| {
            (before + share * (after - before)) * self.scale + self.shift
        };
        self.vols.0[before].iter().zip(&self.vols.0[after]).map(vol).collect()
    }

    /// Its root mean square over some years, if they hold one of its times. Their middle may then miss a peak.
    pub(crate) fn row_across(&self, Range { start, end }: Range<f64>) -> Option<Vec<f64>> {
        let [first, last] = [start + 1e-12, end - 1e-12]
            .map(|time| self.times.partition_point(|&knot| knot < time));
        let inside = self.times.get(first..last).filter(|inside| !inside.is_empty())?;
        let (mut before, mut from, mut sums) =
            (start, self.row_at(start), vec![0.0; self.spots.len()]);
        for &time in inside.iter().chain([&end]) {
            let to = self.row_at(time);
            for (sum, (&from, &to)) in sums.iter_mut().zip(from.iter().zip(&to)) {
                *sum += (time - before) * mean_square(from, to);
            }
            (before, from) = (time, to);
        }
        Some(sums.into_iter().map(|sum| (sum / (end - start)).sqrt()).collect())
    }

    /// The integral over some years of the mean of (∂σ / ∂ ln S)², on paths from a spot that are taken as lognormal.
    /// That is the variance that ln σ gathers, and a step must have only a small share of it.
    pub(crate) fn unrest(&self, spot: f64, years: f64) -> f64 {
        self.stretches(spot, years).map(|[length, _, unrest]| length * unrest).sum()
    }

    /// Up to each of its times after today, and then up to `years`: the years from the one before, the variance in a year at
    /// `spot`, and the [unrest](Self::unrest) in a year.
    fn stretches(&self, spot: f64, years: f64) -> impl Iterator<Item = [f64; 3]> {
        let (mut now, mut variance) = (0.0, 0.0);
        let ends = self.times.iter().copied().filter(move |&time| 0.0 < time && time < years);
        ends.chain([years]).map(move |end| {
            let (middle, length) = (0.5 * (now + end), end - now);
            let (row, vol) = (self.row_at(middle), self.at(middle, spot));
            let deviation = (variance + 0.5 * length * vol * vol).sqrt().max(1e-12);
            let below: Vec<f64> = self
                .spots
                .iter()
                .map(|knot| (libm::log(knot / spot) / deviation).normal().0)
                .collect();
            let of_piece = |((spots, vols), below): ((&[f64], &[f64]), &[f64])| {
                let slope =
                    (vols[1] - vols[0]) / (spots[1] - spots[0]) * 0.5 * (spots[0] + spots[1]);
                slope * slope * (below[1] - below[0])
            };
            (now, variance) = (end, variance + length * vol * vol);
            [
                length,
                vol * vol,
                self.spots.windows(2).zip(row.windows(2)).zip(below.windows(2)).map(of_piece).sum(),
            ]
        })
    }

    /// Paces for a fitted table, which starts today. Most of its mean square is in wings that few paths reach.
    pub(crate) fn paces_from(&self, spot: f64) -> Arc<[f64]> {
        let stretches = self.stretches(spot, self.times[self.times.len() - 1] + 1.0);
        let paces: Vec<f64> =
            stretches.map(|[_, variance, unrest]| variance + PACE_OF_UNREST * unrest).collect();
        paces[..1].iter().chain(&paces).copied().collect()
    }

    /// The vol at any time and spot.
    pub(crate) fn at(&self, time: f64, spot: f64) -> f64 {
        let (row, (below, above, share)) = (self.row_at(time), bracket(&self.spots, spot));
        row[below] + share * (row[above] - row[below])
    }
}

/// Of a line from one value to another.
fn mean_square(from: f64, to: f64) -> f64 {
    (from * from + from * to + to * to) / 3.0
}

/// The knots on either side of `x`, and how far it is from the first to the second.
pub(crate) fn bracket(knots: &[f64], x: f64) -> (usize, usize, f64) {
    let after = knots.partition_point(|&knot| knot < x);
    let (before, after) = (after.saturating_sub(1), after.min(knots.len() - 1));
    (
        before,
        after,
        if before == after { 0.0 } else { (x - knots[before]) / (knots[after] - knots[before]) },
    )
}
