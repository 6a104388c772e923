//! The keys of `[database]`, `[sweep]` and `[[compare]]`, as data. The readers and the JSON Schema both
//! work from these tables, as they do from those of models and products.

use std::ops::RangeInclusive;

use sdmc_numerics::estimator::{Allocation, CELLS, ControlKind, Partition};
use sdmc_numerics::{Exercise, Greeks, Sampler};
use strum::IntoEnumIterator;

use super::design::estimator_names;
use super::field::{Field, Table};
use crate::Result;

pub(super) const MAX_PATHS: u64 = 1 << 40;

/// A shift this large already reaches events of one in 10^23.
pub(super) const MAX_TILT: f64 = 10.0;

#[derive(Clone, Copy)]
pub(super) struct Setting {
    pub name: &'static str,
    pub form: Form,
    pub about: &'static str,
}

/// What a key holds.
#[derive(Clone, Copy)]
pub(super) enum Form {
    Count(u64, u64),
    Word(fn() -> Vec<&'static str>),
    Flag,
    Text,
    Texts,
    Outputs,
    Target,
    Tilt,
    Anchors,
    Grid,
}

fn words<T: IntoEnumIterator + Into<&'static str>>() -> Vec<&'static str> {
    T::iter().map(Into::into).collect()
}

macro_rules! settings {
    ($($table:ident { $($constant:ident $name:literal: $form:expr, $about:literal;)* })*) => {$(
        $(pub(super) const $constant: Setting = Setting { name: $name, form: $form, about: $about };)*
        pub(super) const $table: &[Setting] = &[$($constant),*];
    )*};
}

settings! {
    DATABASE {
        PATHS "paths": Form::Count(1, MAX_PATHS), "The number of paths.";
        SEED "seed": Form::Count(0, u64::MAX), "Seeds the paths and the sample.";
        SAMPLER "sampler": Form::Word(words::<Sampler>), "How paths are drawn.";
        TILT "tilt": Form::Tilt, "Importance sampling: a shift of the drift, in deviations at the last date.";
        CHUNK_PATHS "chunk_paths": Form::Count(1, MAX_PATHS), "The paths of one generation task.";
    }
    SUBJECT {
        OUTPUTS "outputs": Form::Outputs, "What is estimated at each point.";
        SCENARIOS "scenarios": Form::Text, "A CSV or Parquet file, or a folder of parts, with one point a row.";
        LABELS "labels": Form::Texts, "Numeric scenario columns that are carried to the results.";
        GRID "grid": Form::Grid, "The values of each swept parameter.";
        TARGET_ERROR "target_error": Form::Target, "The largest std_error wanted, in place of samples.";
        BIAS_ESTIMATE "bias_estimate": Form::Flag, "Whether the results show the bias of the model's time steps.";
        RICHARDSON "richardson": Form::Flag, "Whether outputs are extrapolated from the steps and from those halved.";
        EXERCISE "exercise": Form::Word(words::<Exercise>), "How a right to exercise is valued.";
        BRANCHES "branches": Form::Count(2, 1 << 18), "A tree's branches at each node, or a mesh's nodes on each date.";
    }
    METHOD {
        ESTIMATOR "estimator": Form::Word(estimator_names), "How each point is estimated.";
        GREEKS "greeks": Form::Word(words::<Greeks>), "How derivatives are taken.";
        SAMPLES "samples": Form::Count(1, u64::MAX), "The paths evaluated at each point.";
        STRATA "strata": Form::Count(1, CELLS as u64), "The most strata.";
        PARTITION "partition": Form::Word(words::<Partition>), "Where the order is cut.";
        ALLOCATION "allocation": Form::Word(words::<Allocation>), "How strata share the sample.";
        CONTROLS "controls": Form::Word(words::<ControlKind>), "What is taken at each anchor.";
        ANCHORS "anchors": Form::Anchors, "The points at which controls are taken.";
        KNOWN_MEANS "known_means": Form::Flag, "Whether controls with known true means cut the database's error.";
    }
    ENTRY {
        NAME "name": Form::Text, "What `sdmc compare` calls these settings.";
    }
}

pub(super) fn names(tables: &[&[Setting]]) -> Vec<&'static str> {
    tables.iter().copied().flatten().map(|setting| setting.name).collect()
}

impl Setting {
    pub fn find<'t, 'a>(&self, table: Option<&'t Table<'a>>) -> Option<&'t Field<'a>> {
        table?.get(self.name)
    }

    fn range(&self) -> RangeInclusive<u64> {
        match self.form {
            Form::Count(low, high) => low..=high,
            _ => 0..=0,
        }
    }

    /// Its value, if it is a count and is given.
    pub fn count(&self, table: Option<&Table>) -> Result<Option<u64>> {
        self.find(table).map(|field| field.count(self.range())).transpose()
    }

    /// Its value, if it is a flag and is given.
    pub fn flag(&self, table: Option<&Table>) -> Result<Option<bool>> {
        self.find(table).map(Field::flag).transpose()
    }

    /// Its value, if it is a word and is given.
    pub fn choice<T: Copy>(
        &self,
        table: Option<&Table>,
        named: impl IntoIterator<Item = (&'static str, T)>,
    ) -> Result<Option<T>> {
        self.find(table).map(|field| field.choice(named)).transpose()
    }

    /// The same for a word that names a variant of an enum.
    pub fn variant<T>(&self, table: Option<&Table>) -> Result<Option<T>>
    where
        T: Copy + IntoEnumIterator + Into<&'static str>,
    {
        self.choice(table, T::iter().map(|variant| (variant.into(), variant)))
    }
}
