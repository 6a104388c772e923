//! Options with barriers on their fixings, smoothed over the whole path and not only its first interval.
//!
//! These passes give values alone. Greeks are their differences, which anchors fit far better than a path's exact
//! derivatives: those jump wherever another fixing comes nearest to the barrier.

mod line;
mod search;
mod survival;

use super::character::MIN_SMOOTHABLE_SHARE;
use super::column::Term;
use super::point::Point;
use crate::arithmetic::{Level, Row};
use crate::contract::{Fence, Regime};
use crate::model::State;
use crate::simulation::{Line, Lined, Simulation};
use search::Search;
pub(super) use search::Walks;
use survival::Survival;

/// With fewer fixings the first interval holds much of the noise, and its smoothing has exact derivatives.
const LEAST_LINED_FIXINGS: usize = 6;

/// How barriers are smoothed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Fencing {
    /// Along a [`Line`].
    Line,
    /// By [one-step survival](crate::model::Corridor), where no noise scales the path.
    Survival,
    /// Along a line all the same, by a [`Search`] for its edges. That takes several walks, so it serves the price alone.
    Search,
}

impl Point {
    /// Its barriers on fixings, unless a past one has knocked. Today's spot does not count, so that the price goes on smoothly
    /// beyond a barrier, and a difference may cross that.
    pub(crate) fn fence(&self) -> Option<Fence> {
        self.contract.fence(&self.parameters).filter(|_| !self.expires_today())
    }

    /// The way to smooth those, if one is better than the first interval's.
    pub(crate) fn fencing(&self) -> Option<Fencing> {
        let (fence, Simulation { model, timeline, .. }) = (self.fence()?, &self.simulation);
        if self.regime() != Regime::Smooth || self.total_vol() == 0.0 {
            return None;
        }
        if self.can_smooth() {
            let pays_last = !fence.is_out || fence.rebate.is_none();
            return (pays_last && timeline.fixings() >= LEAST_LINED_FIXINGS)
                .then_some(Fencing::Line);
        }
        let barriers: Vec<f64> = fence.levels.into_iter().flatten().collect();
        let has_noise = model.smoothable_share() >= MIN_SMOOTHABLE_SHARE && model.has_density();
        ((self.simulation.takes_cash() && has_noise) || model.survives_within(timeline, &barriers))
            .then_some(Fencing::Survival)
    }

    /// Whether a search may stand in for survival.
    pub(crate) fn is_searchable(&self) -> bool {
        let Simulation { model, timeline, .. } = &self.simulation;
        self.fence().is_some_and(|fence| {
            let barriers: Vec<f64> = fence.levels.into_iter().flatten().collect();
            fence.pays_on_one_stretch()
                && timeline.fixings() >= LEAST_LINED_FIXINGS
                && model.rises_with_its_draws(timeline, &barriers)
        })
    }
}

/// One of the points that share a simulation. Its strike and its rebate are in units of its spot.
struct Member {
    spot: f64,
    fence: Fence,
    /// ln(barrier / spot), for the lower and the upper.
    bounds: [Option<f64>; 2],
    log_strike: f64,
    /// Where its value goes.
    rows: Vec<usize>,
}

pub(super) struct FencedPass {
    walk: Walk,
    members: Vec<Member>,
}

enum Walk {
    Line(Line),
    Survival(Survival),
    Search(Search),
}

impl FencedPass {
    /// The pass that gives some readings of one simulation, each in its row. Their points have fences.
    pub fn new(fencing: Fencing, readings: &[(&Term, usize)]) -> Option<Self> {
        let (mut members, mut points): (Vec<Member>, Vec<&Point>) = Default::default();
        for &(Term { point, .. }, row) in readings {
            if let Some(place) = points.iter().rposition(|other| other.pays_as(point)) {
                members[place].rows.push(row);
                continue;
            }
            points.push(point);
            let (spot, fence) = (point.spot, point.fence()?);
            let rebate = fence.rebate.map(|rebate| rebate / spot);
            members.push(Member {
                spot,
                fence: Fence { strike: fence.strike / spot, rebate, ..fence },
                bounds: fence.levels.map(|level| Some(libm::log(level? / spot))),
                log_strike: libm::log((fence.strike / spot).max(1e-300)),
                rows: vec![row],
            });
        }
        let simulation = &readings.first()?.0.point.simulation;
        let walk = match fencing {
            Fencing::Line => Walk::Line(Line::new(simulation)),
            Fencing::Survival => Walk::Survival(Survival::new(simulation)),
            Fencing::Search => Walk::Search(Search::new(simulation)),
        };
        Some(Self { walk, members })
    }

    pub fn run(
        &self,
        level: Level,
        draws: &[Row],
        (state, lined, walks): &mut (State, Lined, Walks),
        values: &mut [Row],
    ) {
        let members = &self.members[..];
        match &self.walk {
            Walk::Line(line) => {
                line.run(level, draws, state, lined);
                level.dispatch(line::Integrating { line, lined, members, values });
            }
            Walk::Survival(survival) => survival.run(level, draws, members, state, values),
            Walk::Search(search) => search.run(level, draws, members, (state, walks), values),
        }
    }
}
