//! One walk of a tile, and all that is read off it.

use super::column::{Reading, Technique, Term};
use super::member::{Member, Pick, Slope};
use super::number::BY_SPOT;
use super::point::Point;
use super::settle::{Manner, Settlement};
use super::twinned;
use crate::arithmetic::{DIRECTIONS, Level, Row};
use crate::market::Timeline;
use crate::model::{Observed, State};
use crate::simulation::{Observer, Scores, Stepper, Twin};
use crate::terms::{Directions, Variable};

pub(super) struct Pass {
    observer: Observer,
    scorer: Option<Stepper>,
    timeline: Timeline,
    directions: Directions,
    /// The points whose values are read.
    priced: Vec<Member>,
    /// A technique, the highest order of its derivatives, and the points at which they are read.
    sloped: Option<(Technique, usize, Vec<Member>)>,
}

/// What a pass works in. Nothing in it outlives the pass.
#[derive(Default)]
pub(super) struct Workspace {
    state: State,
    observed: Observed,
    scores: Scores,
    twin: Twin,
    kept: Vec<Row>,
}

impl Pass {
    fn new(point: &Point, directions: Directions, technique: Option<Technique>) -> Self {
        let (simulation, is_scored) = (&point.simulation, technique == Some(Technique::Scored));
        Self {
            observer: Observer::new(simulation, &directions),
            scorer: is_scored.then(|| Stepper::new(simulation, &directions)),
            timeline: simulation.timeline.clone(),
            directions,
            priced: Vec::new(),
            sloped: None,
        }
    }

    /// The passes that give some readings of one simulation, each in its row.
    pub fn cover(readings: &[(&Term, usize)]) -> Vec<Self> {
        let Some((Term { point: first, .. }, _)) = readings.first() else { return Vec::new() };
        let scales = first.simulation.scales_with_spot();
        let mut passes = Vec::new();
        for technique in
            [Technique::Smoothed, Technique::Twinned, Technique::Pathwise, Technique::Scored]
        {
            let wanted: Vec<_> = (readings.iter())
                .filter_map(|&(term, row)| {
                    let (used, variable, order) = derivative(term.reading)?;
                    // A spot that only scales the path needs no direction of a walk's.
                    let variable =
                        variable.filter(|&variable| !(scales && variable == Variable::SPOT));
                    (used == technique).then_some((&term.point, variable, order, row))
                })
                .collect();
            if wanted.is_empty() {
                continue;
            }
            let mut variables = Vec::new();
            for variable in wanted.iter().filter_map(|&(_, variable, ..)| variable) {
                if !variables.contains(&variable) {
                    variables.push(variable);
                }
            }
            for turn in 0..variables.len().div_ceil(DIRECTIONS).max(1) {
                let taken = variables.iter().skip(turn * DIRECTIONS).take(DIRECTIONS);
                let mut pass =
                    Self::new(first, Directions(taken.copied().collect()), Some(technique));
                let (mut members, mut highest) = (Vec::new(), 0);
                for &(point, variable, order, row) in &wanted {
                    let by_spot = (turn == 0).then_some(BY_SPOT);
                    let Some(direction) =
                        variable.map_or(by_spot, |variable| pass.directions.position(variable))
                    else {
                        continue;
                    };
                    let slope = Pick::Slope(Slope { direction, is_delta_slope: order == 2 });
                    let pick = if order == 0 { Pick::SmoothedPayoff } else { slope };
                    enrol(&mut members, point, &pass.directions, pick, row);
                    highest = highest.max(order);
                }
                pass.sloped = Some((technique, highest, members));
                passes.push(pass);
            }
        }
        // A walk's values have the same bits with slopes as without, so any pass can give them.
        for &(term, row) in readings {
            let pick = match term.reading {
                Reading::Payoff | Reading::FencedPayoff(_) | Reading::WeightedPayoff(_) => {
                    Pick::Payoff
                }
                Reading::Key => Pick::Key,
                Reading::DiscountedSpot => Pick::DiscountedSpot,
                _ => continue,
            };
            if passes.is_empty() {
                passes.push(Self::new(first, Directions::default(), None));
            }
            let Self { priced, directions, .. } = &mut passes[0];
            enrol(priced, &term.point, directions, pick, row);
        }
        passes
    }

    pub fn run(&self, level: Level, draws: &[Row], workspace: &mut Workspace, values: &mut [Row]) {
        let Workspace { state, observed, scores, twin, kept } = workspace;
        let (technique, order) =
            self.sloped.as_ref().map(|&(technique, order, _)| (technique, order)).unzip();
        // With no direction, the slopes that are left from other walks reach no pick.
        let is_sloped = order > Some(0) && self.scorer.is_none() && !self.directions.0.is_empty();
        let is_twinned = technique == Some(Technique::Twinned);
        self.observer.run(level, is_sloped, draws, state, observed, is_twinned.then_some(twin));
        let timeline = &self.timeline;
        Settlement { members: &self.priced, observed, timeline, values }.run(level, Manner::Plain);
        let Some((technique, order, members)) = &self.sloped else { return };
        if is_twinned {
            return twinned::settle(
                level,
                (members, *order, timeline),
                (twin, observed, kept),
                values,
            );
        }
        let manner = match (technique, &self.scorer) {
            (_, Some(scorer)) => {
                scorer.score(level, draws, state, scores);
                Manner::Scored(scores, &draws[0])
            }
            (Technique::Smoothed, _) => Manner::Smoothed(*order),
            _ => Manner::Pathwise,
        };
        Settlement { members, observed, timeline, values }.run(level, manner);
    }
}

/// A reading's technique, its last variable, and its order as a derivative.
fn derivative(reading: Reading) -> Option<(Technique, Option<Variable>, usize)> {
    match reading {
        Reading::SmoothedPayoff => Some((Technique::Smoothed, None, 0)),
        Reading::TwinnedPayoff => Some((Technique::Twinned, None, 0)),
        Reading::Slope(technique, variable) => Some((technique, Some(variable), 1)),
        Reading::DeltaSlope(technique, variable) => Some((technique, Some(variable), 2)),
        _ => None,
    }
}

fn enrol(
    members: &mut Vec<Member>,
    point: &Point,
    directions: &Directions,
    pick: Pick,
    row: usize,
) {
    let place =
        members.iter().rposition(|member| member.point.pays_as(point)).unwrap_or_else(|| {
            members.push(Member::new(point, directions));
            members.len() - 1
        });
    members[place].picks.push((pick, row));
}
