//! One walk of a tile, and all that is read off it.

use super::settle::{self, Member, Pick, Prices, SPOT, Scored, Settlement, Smoothed};
use super::{Reading, Technique, Term};
use crate::Point;
use crate::model::{DIRECTIONS, Directions, Scores, Task, Walker};
use crate::output::Variable;
use crate::simd::{Level, Row};
use crate::statistic::{Statistic, Walked};

pub(super) struct Pass {
    walker: Walker,
    statistic: Statistic,
    power: f64,
    directions: Directions,
    /// The points whose values are read.
    priced: Vec<Member>,
    /// A technique, the highest order of its derivatives, and the points at which they are read.
    sloped: Option<(Technique, usize, Vec<Member>)>,
}

impl Pass {
    pub fn new(point: &Point, directions: Directions) -> Self {
        let simulation = &point.simulation;
        Self {
            walker: simulation.model.walker(&simulation.dates, &directions),
            statistic: simulation.statistic,
            power: simulation.statistic.power(simulation.dates.fixings()),
            directions,
            priced: Vec::new(),
            sloped: None,
        }
    }

    /// The passes that give some readings of one simulation, each in its row.
    pub fn cover(readings: &[(&Term, usize)]) -> Vec<Self> {
        let first = &readings[0].0.point;
        let mut passes = Vec::new();
        for technique in [Technique::Smoothed, Technique::Pathwise, Technique::Scored] {
            let own: Vec<_> = (readings.iter())
                .filter_map(|&(term, row)| {
                    let (used, variable, order) = derivative(term.reading)?;
                    (used == technique).then_some((&term.point, variable, order, row))
                })
                .collect();
            if own.is_empty() {
                continue;
            }
            let mut variables = Vec::new();
            for &(_, variable, ..) in &own {
                if variable != Variable::SPOT && !variables.contains(&variable) {
                    variables.push(variable);
                }
            }
            for turn in 0..variables.len().div_ceil(DIRECTIONS).max(1) {
                let taken = variables.iter().skip(turn * DIRECTIONS).take(DIRECTIONS);
                let mut pass = Self::new(first, Directions(taken.copied().collect()));
                let (mut members, mut highest) = (Vec::new(), 0);
                for &(point, variable, order, row) in &own {
                    let by_spot = (variable == Variable::SPOT && turn == 0).then_some(SPOT);
                    let Some(direction) = pass.directions.position(variable).or(by_spot) else {
                        continue;
                    };
                    let slope =
                        Pick::Slope(settle::Slope { direction, is_delta_slope: order == 2 });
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
                Reading::Payoff => Pick::Payoff,
                Reading::DiscountedSpot => Pick::DiscountedSpot,
                _ => continue,
            };
            if passes.is_empty() {
                passes.push(Self::new(first, Directions::default()));
            }
            passes[0].read(&term.point, pick, row);
        }
        passes
    }

    /// Adds a value to those that are read.
    pub fn read(&mut self, point: &Point, pick: Pick, row: usize) {
        enrol(&mut self.priced, point, &self.directions, pick, row);
    }

    pub fn run(&self, level: Level, shocks: &[Row], walked: &mut Walked, values: &mut [Row]) {
        let task = match self.sloped {
            Some((Technique::Smoothed | Technique::Pathwise, 1.., _)) => Task::Slopes,
            _ => Task::Values,
        };
        self.walker.run(level, shocks, task(self.statistic, walked));
        let (walked, statistic) = (&*walked, (self.statistic, self.power));
        if !self.priced.is_empty() {
            level.dispatch(Prices(Settlement { members: &self.priced, walked, statistic, values }));
        }
        let Some((technique, order, members)) = &self.sloped else { return };
        let settlement = Settlement { members, walked, statistic, values };
        match technique {
            Technique::Smoothed if *order == 0 => level.dispatch(Smoothed::<0>(settlement)),
            Technique::Smoothed if *order == 1 => level.dispatch(Smoothed::<1>(settlement)),
            Technique::Smoothed => level.dispatch(Smoothed::<2>(settlement)),
            Technique::Pathwise => level.dispatch(settle::Pathwise(settlement)),
            Technique::Scored => {
                let mut scores = Scores::default();
                self.walker.run(level, shocks, Task::Scores(&mut scores));
                level.dispatch(Scored { settlement, scores: &scores, first_draw: &shocks[0] });
            }
        }
    }
}

/// A reading's technique, its last variable, and its order as a derivative. A smoothed value goes with
/// the spot, which needs no direction of a walk's.
fn derivative(reading: Reading) -> Option<(Technique, Variable, usize)> {
    match reading {
        Reading::SmoothedPayoff => Some((Technique::Smoothed, Variable::SPOT, 0)),
        Reading::Slope(technique, variable) => Some((technique, variable, 1)),
        Reading::DeltaSlope(technique, variable) => Some((technique, variable, 2)),
        Reading::Payoff | Reading::DiscountedSpot => None,
    }
}

fn enrol(
    members: &mut Vec<Member>,
    point: &Point,
    directions: &Directions,
    pick: Pick,
    row: usize,
) {
    let place = members.iter().rposition(|member| member.is(point)).unwrap_or_else(|| {
        members.push(Member::new(point, directions));
        members.len() - 1
    });
    members[place].picks.push((pick, row));
}
