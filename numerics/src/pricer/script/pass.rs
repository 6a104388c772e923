//! One walk of a tile, and the tape that some points of a script run on it.

use std::sync::Arc;

use sdmc_script::{By, Input, Quantity, Refusal, Tape, Wanted};

use super::delivery::Delivery;
use crate::arithmetic::{DIRECTIONS, Level, Row, TILE};
use crate::contract::{Scripted, interpret};
use crate::model::State;
use crate::pricer::column::{Reading, Technique, Term};
use crate::pricer::point::Point;
use crate::simulation::{Recorder, Watch};
use crate::terms::{Directions, Variable};

pub(in crate::pricer) struct ScriptPass {
    recorder: Recorder,
    tape: Arc<Tape>,
    rows: usize,
    members: Vec<Member>,
    /// Whether a path on which the script fails stops the job.
    pub is_strict: bool,
}

/// One of the points that share the walk and the tape.
struct Member {
    point: Point,
    contract: Scripted,
    numbers: Vec<f64>,
    /// A value's place among the tape's, and the row that it goes to.
    picks: Vec<(usize, usize)>,
}

/// What a pass works in. Nothing in it outlives the pass.
#[derive(Default)]
pub(in crate::pricer) struct Registers {
    pub state: State,
    watch: Watch,
    rows: Vec<Row>,
    /// The slopes by a path's prices.
    slopes: Vec<Row>,
}

/// A point, and what is wanted of it for each row.
type Order<'a> = (&'a Point, &'a Scripted, Vec<(Wanted, usize)>);

impl ScriptPass {
    /// The passes that give some readings of one simulation, each in its row.
    pub fn cover(readings: &[(&Term, &Scripted, usize)]) -> Vec<Self> {
        let mut variables = Vec::new();
        for variable in
            readings.iter().filter_map(|&(term, contract, _)| walked_variable(term, contract))
        {
            if !variables.contains(&variable) {
                variables.push(variable);
            }
        }
        let mut passes = Vec::new();
        for turn in 0..variables.len().div_ceil(DIRECTIONS).max(1) {
            let directions = Directions(
                variables.iter().skip(turn * DIRECTIONS).take(DIRECTIONS).copied().collect(),
            );
            let mut orders: Vec<Order> = Vec::new();
            for &(term, contract, row) in readings {
                let direction =
                    walked_variable(term, contract).map(|variable| directions.position(variable));
                if direction.map_or(turn > 0, |direction| direction.is_none()) {
                    continue;
                }
                let pick = (wanted(term, contract, direction.flatten()), row);
                match orders.iter_mut().rfind(|(point, other, _)| {
                    point.spot == term.point.spot && other.has_arguments_of(contract)
                }) {
                    Some((.., picks)) => picks.push(pick),
                    None => orders.push((&term.point, contract, vec![pick])),
                }
            }
            let first = passes.len();
            orders
                .into_iter()
                .for_each(|order| Self::enrol(&mut passes, first, order, &directions));
        }
        passes
    }

    /// The pass that gives [seeds](Self::seeds). A payoff that jumps is smoothed first.
    pub fn of_adjoints(point: &Point, contract: &Scripted) -> Self {
        let quantity = if point.jumps() { Quantity::Smoothed(None) } else { Quantity::Value(None) };
        let plain = contract.program.tape(&[Wanted { quantity, by: [None; 2] }], false);
        let by_price = |input: &Input| match *input {
            Input::Datum(datum) if datum.is_price() => {
                Some(Wanted { quantity, by: [Some(By::Price(datum)), None] })
            }
            _ => None,
        };
        let (mut wanted, mut passes): (Vec<_>, _) =
            (plain.inputs.iter().filter_map(by_price).collect(), Vec::new());
        wanted.sort_unstable();
        Self::enrol(
            &mut passes,
            0,
            (point, contract, wanted.into_iter().zip(0..).collect()),
            &Directions::default(),
        );
        passes.remove(0)
    }

    /// Tapes a tile. For each price that the script reads, it gives the nodes and the value's slopes by them.
    pub fn seeds<'a>(
        &self,
        level: Level,
        draws: &[Row],
        registers: &'a mut Registers,
    ) -> Vec<[&'a Row; 2]> {
        if self.rows == self.tape.rows {
            return Vec::new();
        }
        let mut slopes = std::mem::take(&mut registers.slopes);
        slopes.resize(self.rows - self.tape.rows, Row::default());
        self.run(level, draws, registers, &mut slopes);
        registers.slopes = slopes;
        registers.rows[self.tape.rows..].iter().zip(&registers.slopes).map(Into::into).collect()
    }

    /// Adds a point to the pass from `first` on that has its tape, or to a new one.
    fn enrol(
        passes: &mut Vec<Self>,
        first: usize,
        (point, contract, picks): Order,
        directions: &Directions,
    ) {
        let mut all: Vec<Wanted> = picks.iter().map(|&(wanted, _)| wanted).collect();
        all.sort_unstable();
        all.dedup();
        let tape = contract.program.tape(&all, point.simulation.has_fixed_law());
        let shares = |pass: &Self| {
            Arc::ptr_eq(&pass.tape, &tape) && pass.members[0].contract.times == contract.times
        };
        let place =
            (first..passes.len()).rfind(|&place| shares(&passes[place])).unwrap_or_else(|| {
                let inputs = with_nodes(&tape, &all);
                passes.push(Self {
                    recorder: Recorder::new(
                        &point.simulation,
                        directions,
                        &contract.times,
                        &inputs,
                    ),
                    rows: tape.rows.max(inputs.len()),
                    tape: tape.clone(),
                    members: Vec::new(),
                    is_strict: true,
                });
                passes.len() - 1
            });
        let (pass, today) = (&mut passes[place], point.today(directions));
        let numbers =
            tape.numbers(|input| today.read(contract, input, |datum| pass.recorder.fixed(datum)));
        let picks =
            picks.iter().map(|(wanted, row)| (all.partition_point(|other| other < wanted), *row));
        pass.members.push(Member {
            point: point.clone(),
            contract: contract.clone(),
            numbers,
            picks: picks.collect(),
        });
    }

    pub fn run(&self, level: Level, draws: &[Row], registers: &mut Registers, values: &mut [Row]) {
        let (Registers { state, watch, rows, .. }, tape) = (registers, &*self.tape);
        if rows.len() < self.rows {
            rows.resize(self.rows, Row::default());
        }
        self.recorder.run(level, draws, state, watch, rows);
        interpret(level, &tape.shared, &self.members[0].numbers, rows);
        for Member { point, numbers, picks, .. } in &self.members {
            interpret(level, &tape.own, numbers, rows);
            let has_failed = &mut false;
            level.dispatch(Delivery { outputs: &tape.outputs, picks, rows, values, has_failed });
            if *has_failed && self.is_strict {
                point.fail_on(level, draws);
                picks.iter().for_each(|&(_, row)| values[row] = Row::default());
            }
        }
    }
}

/// A tape's inputs. After all its rows come the nodes of the prices that it has slopes by.
fn with_nodes(tape: &Tape, wanted: &[Wanted]) -> Vec<Input> {
    let mut inputs = tape.inputs.clone();
    for Wanted { by: [by, _], .. } in wanted {
        if let Some(By::Price(datum)) = *by {
            // No recorder writes an argument.
            inputs.resize(inputs.len().max(tape.rows), Input::Argument(0));
            inputs.push(Input::Slope(0, datum));
        }
    }
    inputs
}

impl Point {
    /// Fails its job, for an error of its script on a tile.
    #[cold]
    pub(in crate::pricer) fn fail_on(&self, level: Level, draws: &[Row]) {
        if let Some(contract) = self.script() {
            contract.script.fail(|| self.refusal(contract, level, draws));
        }
    }

    /// Runs each path of the tile alone, to find the line at which one fails.
    fn refusal(&self, contract: &Scripted, level: Level, draws: &[Row]) -> Refusal {
        let directions = Directions::default();
        let (inputs, today) = (contract.program.inputs(), self.today(&directions));
        let recorder = Recorder::new(&self.simulation, &directions, &contract.times, &inputs);
        let mut rows = vec![Row::default(); inputs.len()];
        recorder.run(level, draws, &mut State::default(), &mut Watch::default(), &mut rows);
        let rows: std::collections::HashMap<Input, Row> = inputs.into_iter().zip(rows).collect();
        let on_path = |lane: usize| {
            contract.program.failure(|input| {
                let walked = |datum| {
                    Some(crate::arithmetic::Sloped::fixed(rows.get(&Input::Datum(datum))?.0[lane]))
                };
                today.read(contract, input, walked)
            })
        };
        (0..TILE).find_map(on_path).unwrap_or_else(|| contract.program.overflow())
    }
}

/// The variable of a reading, if the walk must carry slopes by it.
fn walked_variable(Term { point, reading, .. }: &Term, contract: &Scripted) -> Option<Variable> {
    let (Reading::Slope(_, variable) | Reading::DeltaSlope(_, variable)) = *reading else {
        return None;
    };
    let is_unit = variable == Variable::SPOT && point.simulation.scales_with_spot();
    (!is_unit && contract.place_of(variable).is_none()).then_some(variable)
}

fn wanted(term: &Term, contract: &Scripted, direction: Option<usize>) -> Wanted {
    let (plain, smoothed) = (Quantity::Value(contract.flow), Quantity::Smoothed(contract.flow));
    let of = |technique| if technique == Technique::Smoothed { smoothed } else { plain };
    let by = |variable| {
        let own = contract.place_of(variable).map_or(By::Unit, By::Argument);
        Some(direction.map_or(own, By::Direction))
    };
    let (quantity, by) = match term.reading {
        Reading::Key => (Quantity::Key, [None; 2]),
        Reading::SmoothedPayoff => (smoothed, [None; 2]),
        Reading::Slope(technique, variable) => (of(technique), [by(variable), None]),
        Reading::DeltaSlope(technique, variable) => (of(technique), [Some(By::Unit), by(variable)]),
        _ => (plain, [None; 2]),
    };
    Wanted { quantity, by }
}
