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
    /// The points whose slopes are read, and how.
    sloped: Option<(Technique, Vec<Member>)>,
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
                    let (used, variable, is_delta_slope) = slope(term.reading)?;
                    (used == technique).then_some((&term.point, variable, is_delta_slope, row))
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
                let mut members = Vec::new();
                for &(point, variable, is_delta_slope, row) in &own {
                    let by_spot = (variable == Variable::SPOT && turn == 0).then_some(SPOT);
                    if let Some(direction) = pass.directions.position(variable).or(by_spot) {
                        let pick = settle::Slope { direction, is_delta_slope };
                        enrol(&mut members, point, &pass.directions, Pick::Slope(pick), row);
                    }
                }
                pass.sloped = Some((technique, members));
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
            Some((Technique::Smoothed | Technique::Pathwise, _)) => Task::Slopes,
            _ => Task::Values,
        };
        self.walker.run(level, shocks, task(self.statistic, walked));
        let (walked, statistic) = (&*walked, (self.statistic, self.power));
        if !self.priced.is_empty() {
            level.dispatch(Prices(Settlement { members: &self.priced, walked, statistic, values }));
        }
        let Some((technique, members)) = &self.sloped else { return };
        let settlement = Settlement { members, walked, statistic, values };
        match technique {
            Technique::Smoothed => level.dispatch(Smoothed(settlement)),
            Technique::Pathwise => level.dispatch(settle::Pathwise(settlement)),
            Technique::Scored => {
                let mut scores = Scores::default();
                self.walker.run(level, shocks, Task::Scores(&mut scores));
                level.dispatch(Scored { settlement, scores: &scores, first_draw: &shocks[0] });
            }
        }
    }
}

/// A slope's technique and variable, and whether it is of delta.
fn slope(reading: Reading) -> Option<(Technique, Variable, bool)> {
    match reading {
        Reading::Slope(technique, variable) => Some((technique, variable, false)),
        Reading::DeltaSlope(technique, variable) => Some((technique, variable, true)),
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
