//! Evaluates columns on a tile of paths, with as few walks as they allow.

use std::cell::RefCell;
use std::cmp::Ordering;

use rayon::prelude::*;

use super::adjoint::{AdjointPass, Desk, Gathered};
use super::column::{Column, Reading, Term};
use super::exercised::Exercised;
use super::fenced::{FencedPass, Fencing, Walks};
use super::pass::{Pass, Workspace};
use super::point::Point;
use super::script::{Registers, ScriptPass};
use crate::arithmetic::{Level, Row, TILE};
use crate::exercise::Positions;
use crate::model::State;
use crate::sampler::{PathSource, Splitter};
use crate::simulation::{Helm, Lined};

/// Evaluates some columns on any tile of paths.
pub struct Pricer {
    simulations: Vec<Readings>,
    /// The columns that are not plain readings.
    sums: Vec<Sum>,
    /// For each column.
    reads_first_draw: Vec<bool>,
    rows: usize,
    level: Level,
}

/// All that is read of one simulation.
struct Readings {
    splitter: Splitter,
    /// Where paths are steered: the rows that are weighted, each with its shift.
    helm: Option<(Helm, Vec<(usize, f64)>)>,
    passes: Vec<Pass>,
    fenced: Vec<FencedPass>,
    exercises: Vec<Exercised>,
    scripts: Vec<ScriptPass>,
    adjoints: Vec<AdjointPass>,
}

/// Where a tile's draws are split, and where they are steered.
type Redrawn = ([Vec<Row>; 2], Vec<Row>);

thread_local! {
    /// Clearing this for each tile would take as long as a short walk.
    static SCRATCH: RefCell<(Workspace, Positions, Registers, Redrawn)> = RefCell::default();
    static FENCING: RefCell<(State, Lined, Walks)> = RefCell::default();
    static TAPING: RefCell<(Desk, [Vec<Row>; 2])> = RefCell::default();
}

impl Readings {
    fn new(readings: &[(&Term, usize)]) -> Self {
        let (mut observed, mut exercises, mut scripted) = (Vec::new(), Vec::new(), Vec::new());
        let mut fenced = Vec::new();
        for &(term @ Term { point, reading, .. }, row) in readings {
            match point.script() {
                _ if matches!(reading, Reading::Adjoint { .. }) => {}
                _ if *reading == Reading::DiscountedSpot => observed.push((term, row)),
                _ if matches!(reading, Reading::FencedPayoff(_)) && point.fence().is_some() => {
                    fenced.push((term, row))
                }
                _ if let Some(policy) = &point.policy => {
                    Exercised::enrol(&mut exercises, point, policy, (*reading, row))
                }
                Some(contract) => scripted.push((term, contract, row)),
                None => observed.push((term, row)),
            }
        }
        let pass = |fencing: Fencing| {
            let is_own =
                |(term, _): &(&Term, usize)| term.reading == Reading::FencedPayoff(fencing);
            FencedPass::new(fencing, &fenced.iter().copied().filter(is_own).collect::<Vec<_>>())
        };
        let shift = |&(term, row): &(&Term, usize)| match term.reading {
            Reading::WeightedPayoff(shift) => Some((row, shift)),
            _ => None,
        };
        let simulation = &readings[0].0.point.simulation;
        let helm = |_| (Helm::new(simulation), readings.iter().filter_map(shift).collect());
        Self {
            helm: simulation.steering.map(helm),
            fenced: [Fencing::Line, Fencing::Survival, Fencing::Search]
                .into_iter()
                .filter_map(pass)
                .collect(),
            splitter: simulation.splitter(),
            passes: Pass::cover(&observed),
            exercises,
            scripts: ScriptPass::cover(&scripted),
            adjoints: AdjointPass::cover(readings),
        }
    }
}

/// A column's row, its constant, and the weights and rows of its two lists of terms.
struct Sum(usize, f64, [Vec<(f64, usize)>; 2]);

fn by_simulation(a: &Point, b: &Point) -> Ordering {
    a.simulation.partial_cmp(&b.simulation).unwrap_or(Ordering::Equal)
}

/// Cuts `columns` into pricers of at most `size`, so that those which share a walk stay together.
/// Each comes with the places of its columns. One point's adjoints have a pricer to themselves, however many they are.
pub(crate) fn batches(columns: &[Column], size: usize, level: Level) -> Vec<(Vec<usize>, Pricer)> {
    fit_policies(columns, level);
    let mut order: Vec<usize> = (0..columns.len()).collect();
    order.sort_by(|&a, &b| by_simulation(&columns[a].point, &columns[b].point));
    let batch = |places: &[usize]| {
        (places.to_vec(), Pricer::of(places.iter().map(|&place| &columns[place]), level))
    };
    let (adjoints, others): (Vec<usize>, Vec<usize>) =
        order.into_iter().partition(|&place| columns[place].is_of_adjoints());
    let of_points = adjoints.chunk_by(|&a, &b| columns[a].point == columns[b].point);
    others.chunks(size).chain(of_points).map(batch).collect()
}

/// The distinct readings of some terms, and each term's place among them. Buckets share most of theirs, and scenarios
/// today's price.
fn distinct<'a>(terms: &[&'a Term]) -> (Vec<&'a Term>, Vec<usize>) {
    let mut order: Vec<usize> = (0..terms.len()).collect();
    order.sort_by(|&a, &b| by_simulation(&terms[a].point, &terms[b].point));
    let (mut distinct, mut places): (Vec<&Term>, _) = (Vec::new(), vec![0; terms.len()]);
    for alike in order.chunk_by(|&a, &b| terms[a].point.simulation == terms[b].point.simulation) {
        let first = distinct.len();
        for &place in alike {
            let term @ Term { point, reading, .. } = terms[place];
            // An adjoint depends on the quotes too.
            let is_same = |other: &usize| {
                let other = distinct[*other];
                other.reading == *reading
                    && !matches!(reading, Reading::Adjoint { .. })
                    && other.point == *point
            };
            places[place] = (first..distinct.len()).find(is_same).unwrap_or(distinct.len());
            distinct.extend((places[place] == distinct.len()).then_some(term));
        }
    }
    (distinct, places)
}

/// Fits them side by side. Left until they are needed, each would hold up every thread.
pub(crate) fn fit_policies(columns: &[Column], level: Level) {
    let terms = columns.iter().flat_map(|column| &column.terms);
    let policies: Vec<_> = terms.filter_map(|term| term.point.policy.as_deref()).collect();
    policies.par_iter().for_each(|policy| policy.prepare(level));
}

impl Pricer {
    pub(crate) fn of<'a>(columns: impl ExactSizeIterator<Item = &'a Column>, level: Level) -> Self {
        let (columns, mut readings): (Vec<&Column>, _) = (columns.collect(), Vec::new());
        let terms = |column: &'a Column| column.terms.iter().chain(&column.other_side);
        let reads_first_draw =
            columns.iter().map(|column| terms(column).any(Term::reads_first_draw)).collect();
        let summed = || columns.iter().enumerate().filter(|(_, column)| !column.is_plain());
        let plain = columns.iter().enumerate().filter(|(_, column)| column.is_plain());
        readings.extend(plain.map(|(row, column)| (&column.terms[0], row)));

        let shared: Vec<&Term> = summed().flat_map(|(_, column)| terms(column)).collect();
        let (distinct, places) = distinct(&shared);
        let rows = columns.len() + distinct.len();
        readings.extend(distinct.into_iter().zip(columns.len()..));
        let mut places = places.into_iter().map(|place| columns.len() + place);
        let sum = |(row, column): (usize, &&Column)| {
            let parts = [&column.terms, &column.other_side];
            let weigh =
                |terms: &Vec<Term>| terms.iter().map(|term| term.weight).zip(&mut places).collect();
            Sum(row, column.constant, parts.map(weigh))
        };
        let sums = summed().map(sum).collect();
        readings.sort_by(|(a, _), (b, _)| by_simulation(&a.point, &b.point));
        let simulations = readings
            .chunk_by(|(a, _), (b, _)| a.point.simulation == b.point.simulation)
            .map(Readings::new)
            .collect();
        Self { simulations, sums, reads_first_draw, rows, level }
    }

    /// For paths that are none of the job's, so that a script's failure on one is none of the job's either.
    pub(crate) fn lenient(mut self) -> Self {
        for Readings { scripts, adjoints, exercises, .. } in &mut self.simulations {
            exercises.iter_mut().for_each(|exercise| exercise.is_strict = false);
            let passes =
                scripts.iter_mut().chain(adjoints.iter_mut().filter_map(AdjointPass::script));
            passes.for_each(|pass| pass.is_strict = false);
        }
        self
    }

    /// The number of values for each path.
    pub fn columns(&self) -> usize {
        self.reads_first_draw.len()
    }

    /// What [`Self::evaluate`] writes to: a row for each column, and then any that it works in.
    pub fn buffer(&self) -> Vec<Row> {
        vec![Row::default(); self.rows]
    }

    /// The same as [`Self::evaluate`], times the weights of `source`'s paths.
    pub(crate) fn evaluate_weighted(&self, source: &PathSource, draws: &[Row], values: &mut [Row]) {
        self.evaluate(draws, values);
        for (row, &reads_first_draw) in values.iter_mut().zip(&self.reads_first_draw) {
            source.weigh(draws, row, reads_first_draw);
        }
    }

    /// Evaluates one tile into a [`Self::buffer`].
    pub fn evaluate(&self, draws: &[Row], values: &mut [Row]) {
        FENCING.with_borrow_mut(|(_, lined, _)| lined.forget());
        SCRATCH.with_borrow_mut(|(workspace, positions, registers, (buffers, steered))| {
            for Readings { splitter, helm, passes, fenced, exercises, scripts, .. } in
                &self.simulations
            {
                let (given, drawn) = (draws, splitter.apply(draws, buffers));
                let draws = helm.as_ref().map_or(drawn, |(helm, _)| helm.steer(drawn, steered));
                passes.iter().for_each(|pass| pass.run(self.level, draws, workspace, values));
                for pass in fenced {
                    FENCING.with_borrow_mut(|desk| pass.run(self.level, draws, desk, values));
                }
                scripts.iter().for_each(|pass| pass.run(self.level, draws, registers, values));
                exercises.iter().for_each(|exercise| {
                    exercise.run(self.level, [given, draws], positions, values)
                });
                if let Some((helm, shifts)) = helm {
                    helm.weigh(self.level, drawn, shifts, values);
                }
            }
        });
        let mut gathered = Vec::new();
        self.gather(draws, &mut gathered);
        self.deliver(&mut gathered, values);
    }

    /// Adds one tile to the sums of its adjoints.
    pub(crate) fn gather(&self, draws: &[Row], gathered: &mut Vec<Gathered>) {
        let mut place = 0;
        for Readings { splitter, adjoints, .. } in
            self.simulations.iter().filter(|own| !own.adjoints.is_empty())
        {
            gathered.resize_with(gathered.len().max(place + adjoints.len()), Gathered::default);
            TAPING.with_borrow_mut(|(desk, buffers)| {
                let draws = splitter.apply(draws, buffers);
                for (pass, sums) in adjoints.iter().zip(&mut gathered[place..]) {
                    pass.gather(self.level, draws, desk, sums);
                }
            });
            place += adjoints.len();
        }
    }

    /// Empties those sums into their rows, and makes the columns of the rows.
    pub(crate) fn deliver(&self, gathered: &mut [Gathered], values: &mut [Row]) {
        let passes = self.simulations.iter().flat_map(|readings| &readings.adjoints);
        passes.zip(gathered).for_each(|(pass, sums)| pass.deliver(self.level, sums, values));
        for Sum(row, constant, [terms, other_side]) in &self.sums {
            let mut sum = weighted_sum(*constant, terms, values);
            if !other_side.is_empty() {
                for (value, other) in
                    sum.0.iter_mut().zip(weighted_sum(*constant, other_side, values).0)
                {
                    *value = if other.abs() < value.abs() { other } else { *value };
                }
            }
            values[*row] = sum;
        }
    }
}

fn weighted_sum(constant: f64, terms: &[(f64, usize)], values: &[Row]) -> Row {
    let mut sum = Row([constant; TILE]);
    for &(weight, row) in terms {
        sum.0.iter_mut().zip(&values[row].0).for_each(|(sum, value)| *sum += weight * value);
    }
    sum
}
