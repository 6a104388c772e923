//! Reads a script's payments, rights and state off a walk, a turn at a time.

use std::sync::Arc;

use sdmc_script::{Course, Datum, Input};

use super::deal::Turn;
use super::gauge::Gauge;
use super::quote::Quote;
use crate::arithmetic::{Kernel, Level, Pack, Row, Vector};
use crate::contract::{Scripted, interpret};
use crate::model::State;
use crate::sampler::step_at;
use crate::simulation::{Simulation, Stepper};
use crate::terms::Directions;

pub(super) struct Reader {
    course: Arc<Course>,
    numbers: Vec<f64>,
    /// For each of the script's dates, the walk's stop.
    stops: Vec<usize>,
    /// The walk's unit of prices over the script's. A state is in the script's, so that is the policy's own spot, and the state
    /// means the same at a spot nearby.
    ratio: f64,
    /// For each turn, the rows of the prices since the turn before that are in a unit, and whether each is a logarithm.
    in_units: Vec<Vec<(usize, bool)>>,
}

/// The script, under a model, in a unit of prices.
pub(super) struct Setting<'a> {
    pub script: &'a Scripted,
    pub simulation: &'a Simulation,
    pub unit: f64,
}

impl Setting<'_> {
    pub fn course(&self) -> Arc<Course> {
        self.script.program.course(!self.simulation.model.has_random_rate())
    }

    /// What is known today.
    fn known(&self) -> impl Fn(Input) -> f64 {
        let (model, none) = (&self.simulation.model, Directions::default());
        let (underlying, assets) = (model.today(&none), model.assets(&none));
        move |input| match input {
            Input::Argument(place) => self.script.numbers[place],
            Input::Datum(Datum::AssetToday(asset)) => assets[asset].value,
            Input::Datum(Datum::SignedToday) => underlying.map_or(self.unit, |today| today.value),
            _ => self.unit,
        }
    }

    /// Its own gauge, if it reads assets' own prices.
    pub fn gauge(&self) -> Option<Gauge> {
        let assets = self.simulation.model.yields().len();
        self.script.program.index(assets, self.known()).map(Gauge::of_index)
    }
}

impl Reader {
    /// `spot` is the walk's unit.
    pub fn new(setting: &Setting, spot: f64, stepper: &Stepper) -> Self {
        let (Setting { script, simulation, unit }, course) = (setting, setting.course());
        let ends = simulation.timeline.unmoved().times();
        let stop = |&time: &f64| 1 + step_at(&ends, time).min(ends.len() - 1);
        let stops: Vec<usize> = script.times.iter().map(stop).collect();

        let (draws, mut state) =
            (vec![Row::default(); simulation.walked_draws()], State::default());
        stepper.start(false, &mut state);
        let discount = |interval: usize| {
            stepper.cross(Level::best(), false, interval, &draws, &mut state);
            libm::exp(state.log_discount[0].0[0])
        };
        let (discounts, known): (Vec<f64>, _) =
            ((0..ends.len()).map(discount).collect(), setting.known());
        let numbers = course.tape.numbers(|input| match input {
            Input::Datum(Datum::Discount(date)) => discounts[stops[date] - 1],
            _ => known(input),
        });

        let mut in_units = vec![Vec::new(); course.turns.len()];
        for (row, input) in course.tape.inputs.iter().enumerate().filter(|_| spot != *unit) {
            let (date, is_logarithm) = match *input {
                Input::Datum(Datum::LogSpot(date) | Datum::Extreme(date, _)) => (date, true),
                Input::Datum(Datum::SignedSpot(date)) => (date, false),
                _ => continue,
            };
            in_units[course.turns.partition_point(|turn| turn.date < Some(date))]
                .push((row, is_logarithm));
        }
        Self { course, numbers, stops, ratio: spot / unit, in_units }
    }

    pub fn turns(&self) -> Vec<Turn> {
        let turn = |turn: &sdmc_script::Turn| Turn {
            sign: turn.party.map(sdmc_script::Party::sign),
            floor: if turn.is_floored { 0.0 } else { f64::NEG_INFINITY },
            stop: turn.date.map_or(0, |date| self.stops[date]),
            numbers: [turn.numbers.len(), turn.remembered],
        };
        self.course.turns.iter().map(turn).collect()
    }

    /// How many rows it works in.
    pub fn rows(&self) -> usize {
        self.course.tape.rows
    }

    /// Fills in the contract's part of a quote, once the walk has written its prices. It says whether the script has failed.
    pub fn read(&self, level: Level, number: usize, rows: &mut [Row], quote: &mut Quote) -> bool {
        for &(row, is_logarithm) in &self.in_units[number] {
            let (factor, shift) =
                if is_logarithm { (1.0, libm::log(self.ratio)) } else { (self.ratio, 0.0) };
            rows[row].0.iter_mut().for_each(|price| *price = factor * *price + shift);
        }
        let (turn, mut has_failed) = (&self.course.turns[number], false);
        interpret(level, &self.course.tape.own[turn.instructions.clone()], &self.numbers, rows);
        level.dispatch(Copying { turn, rows, quote, has_failed: &mut has_failed });
        has_failed
    }
}

/// A value that is no number becomes 0, so that a path which is none of the job's cannot spoil a fit.
struct Copying<'a> {
    turn: &'a sdmc_script::Turn,
    rows: &'a [Row],
    quote: &'a mut Quote,
    has_failed: &'a mut bool,
}

impl Kernel for Copying<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Self { turn, rows, quote: Quote { paid, prize, open, cell, numbers, .. }, has_failed } =
            self;
        let (one, mut failed) = (zero.splat(1.0), zero);
        let targets = [paid, prize, open, cell].into_iter().zip(turn.rows);
        for (place, (target, row)) in
            targets.chain(numbers.iter_mut().zip(turn.numbers.iter().copied())).enumerate()
        {
            for part in 0..Pack::<V>::PER_ROW {
                let value = zero.load(&rows[row], part);
                (value * zero).blend_less(one, value, zero).store(target, part);
                // A state may be no number on paths that never use it.
                if place < 2 {
                    failed = (value * zero).blend_less(one, failed, one);
                }
            }
        }
        for part in 0..Pack::<V>::PER_ROW {
            failed = failed.max(zero.load(&rows[turn.rows[4]], part));
        }
        *has_failed = zero.any_less(failed);
    }
}
