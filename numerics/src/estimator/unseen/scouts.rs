//! Measures how large an event is that no drawn path may have met.
//!
//! *Scouts* are paths laid evenly along a few lines through the draws, far into the tails. A scout's *surprise* is
//! how far its value lies from what its neighbours imply. Where drawn paths lie closer than the scouts do, these
//! close in, so that a bend or a kink fades and only a jump or a narrow spike keeps its size.

use crate::arithmetic::{Row, TILE};
use crate::pricer::{Column, Pricer};
use crate::sampler::{LINES, PathSource, REPLICATES};

/// The first scouts are this many deviations apart, and so reach beyond 9.
const SPACING: f64 = 0.6;

/// A scout and the two on each side of it.
const WINDOW: usize = 5;

/// The gap between two scouts is well explored if each replicate expects a path in it.
const EXPLORED: f64 = REPLICATES as f64;

/// Each makes the gaps about eight times narrower.
const MOST_CLOSINGS: usize = 3;

/// As many make them 10⁻⁸ of a deviation, where a kink is lost in rounding.
const CLOSINGS_ON_A_KINK: usize = 9;

/// A line is seldom the shortest way to an event, whose distance is taken as this share of that along it.
const SHORTEST_WAY: f64 = 0.75;

/// What one scout found.
#[derive(Clone, Copy, Default)]
struct Sighting {
    line: usize,
    place: f64,
    gap: f64,
    surprise: f64,
}

impl Sighting {
    fn is_explored(&self, weight: f64) -> bool {
        self.gap * density(self.place) > EXPLORED * weight
    }

    /// An event that is rarer than one path counts by its own chance.
    fn effect(&self, weight: f64) -> f64 {
        let distance = SHORTEST_WAY * self.place.abs();
        let beyond = 0.5 * libm::erfc(distance / std::f64::consts::SQRT_2);
        self.surprise * weight.min(beyond).min(self.gap * density(distance))
    }

    /// The gap of scouts that close in on it.
    fn next_gap(&self) -> f64 {
        self.gap * (WINDOW - 1) as f64 / (TILE - 1) as f64
    }
}

fn density(place: f64) -> f64 {
    0.4 * libm::exp(-0.5 * place * place)
}

fn greatest(sightings: impl IntoIterator<Item = Sighting>, weight: f64) -> Option<Sighting> {
    let effects = sightings.into_iter().map(|sighting| (sighting.effect(weight), sighting));
    effects.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, sighting)| sighting)
}

/// The scouts of one function of a path.
pub(super) struct Scouts<'a> {
    source: &'a PathSource,
    pricer: Pricer,
    /// Of the first scouts, and of those that followed others, the ones that were surprised.
    wide: Vec<Sighting>,
    /// The greatest of each closing in.
    close: Vec<Sighting>,
}

impl<'a> Scouts<'a> {
    pub fn new(column: &Column, source: &'a PathSource) -> Self {
        let pricer = Pricer::of([column].into_iter(), source.level()).lenient();
        let mut scouts = Self { source, pricer, wide: Vec::new(), close: Vec::new() };
        let middle = |line: usize| SPACING * (line as f64 / LINES as f64 - 0.4);
        scouts.wide =
            (0..LINES).flat_map(|line| scouts.send(line, middle(line), SPACING)).collect();
        scouts
    }

    fn send(&self, line: usize, middle: f64, gap: f64) -> Vec<Sighting> {
        let places =
            Row(std::array::from_fn(|lane| middle + gap * (lane as f64 - 0.5 * (TILE - 1) as f64)));
        let (mut draws, mut values) =
            (vec![Row::default(); self.source.draws()], self.pricer.buffer());
        self.source.fill_line(line, &places, &mut draws);
        self.pricer.evaluate_weighted(self.source, &draws, &mut values);
        let sighting = |(values, &place): (&[f64], &f64)| Sighting {
            line,
            place,
            gap,
            surprise: surprise(values),
        };
        let sightings = values[0].0.windows(WINDOW).zip(&places.0[WINDOW / 2..]).map(sighting);
        sightings
            .filter(|sighting| sighting.surprise > 0.0 && sighting.surprise.is_finite())
            .collect()
    }

    /// Adds sparser scouts beyond the first, out to where a chance is too small for a float.
    pub fn farther(mut self) -> Self {
        let far = (0..LINES).flat_map(|line| self.send(line, 0.0, 5.0 * SPACING));
        let far: Vec<Sighting> =
            far.filter(|sighting| sighting.place.abs() > 12.0 * SPACING).collect();
        self.wide.extend(far);
        self
    }

    /// Closes in on the greatest surprise, until its gap is finer than paths of this weight explore.
    pub fn closed_in(mut self, weight: f64) -> Self {
        let explored = self.wide.iter().copied().filter(|sighting| sighting.is_explored(weight));
        let mut lead = greatest(explored, weight);
        while let Some(last) =
            lead.filter(|lead| lead.is_explored(weight) && self.close.len() < MOST_CLOSINGS)
        {
            lead = greatest(self.send(last.line, last.place, last.next_gap()), weight);
            self.close.push(lead.unwrap_or_default());
        }
        self
    }

    /// Adds scouts wherever those of the plain payoff close in on its kink or jump. A derivative can have a spike
    /// there, too narrow for its own scouts to find.
    pub fn following(mut self, payoff: &Self, weight: f64) -> Self {
        let mut lead = greatest(payoff.wide.iter().copied(), weight);
        for _ in 0..CLOSINGS_ON_A_KINK {
            let Some(last) = lead else { break };
            let send = |scouts: &Self| {
                greatest(scouts.send(last.line, last.place, last.next_gap()), weight)
            };
            lead = send(payoff);
            let found = send(&self);
            self.wide.extend(found);
        }
        self
    }

    /// The size of what paths of this weight may have missed between and beyond them.
    pub fn missed(&self, weight: f64) -> f64 {
        let unexplored =
            self.wide.iter().chain(&self.close).filter(|sighting| !sighting.is_explored(weight));
        let worst = greatest(unexplored.chain(self.close.last()).copied(), weight);
        worst.map_or(0.0, |worst| worst.effect(weight) / weight)
    }

    /// The size of the event that counts most, for paths of this weight that have explored nothing.
    pub fn foremost(&self, weight: f64) -> f64 {
        greatest(self.wide.iter().copied(), weight).map_or(0.0, |sighting| sighting.surprise)
    }
}

/// A cubic has no fourth difference, and a jump has one of three times its size.
fn surprise(values: &[f64]) -> f64 {
    let fourth: f64 =
        values.iter().zip([1.0, -4.0, 6.0, -4.0, 1.0]).map(|(value, weight)| value * weight).sum();
    let (least, most) = values
        .iter()
        .fold((f64::MAX, f64::MIN), |(least, most), &value| (least.min(value), most.max(value)));
    if fourth.is_finite() { (fourth.abs() / 3.0).min(most - least) } else { 0.0 }
}
