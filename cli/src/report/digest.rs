//! One pass over a result file, which keeps what the page shows in bounded memory.

use std::collections::{BTreeMap, BTreeSet};

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{
    Array, ArrowPrimitiveType, Float64Array, PrimitiveArray, RecordBatch, StringArray,
};
use arrow_schema::DataType;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::file::reader::ChunkReader;
use sdmc_common::format::step_error_column;
use sdmc_common::job::Single;
use sdmc_common::{Error, Result};

use super::point::{Figures, Point, Sample};

const CLOUD_POINTS: usize = 20_000;
const SLICE_POINTS: usize = 100_000;
const LABEL_COLUMNS: usize = 2;
const LABEL_CHARS: usize = 60;

/// A warning may quote a row's own numbers, so there may be as many texts as rows.
const WARNING_TEXTS: usize = 20;

pub struct Digest {
    pub parameters: Vec<String>,
    pub outputs: Vec<Output>,
    pub points: u64,
    /// The point nearest to θ₀, through which the sweep is cut.
    pub centre: Point,
    /// Points from all over the sweep.
    pub cloud: Sample,
    /// For each parameter, a point where it is least and one where it is greatest.
    pub extremes: Vec<[Point; 2]>,
    pub estimators: BTreeSet<String>,
    pub samples: i64,
    pub warnings: BTreeMap<String, Warning>,
    /// The points that differ from the centre in just these parameters, one or two.
    slices: BTreeMap<Vec<usize>, Sample>,
}

#[derive(Default)]
pub struct Output {
    pub name: String,
    pub methods: BTreeSet<String>,
    /// The rows in which the sampling, the database and the step error is the largest.
    pub dominated: [u64; 3],
}

#[derive(Default)]
pub struct Warning {
    pub rows: u64,
    pub outputs: BTreeSet<usize>,
    /// The first point that has it.
    pub example: Point,
}

impl Digest {
    pub fn read(job: &Single, results: impl ChunkReader + 'static) -> Result<Self> {
        let builder = ParquetRecordBatchReaderBuilder::try_new(results)?;
        let fields = builder.schema().fields().iter();
        let leading = fields.skip(1).take_while(|field| field.name() != "output");
        // Another version may have read fewer of a scenario file's columns.
        let is_stored = |name: &&str| builder.schema().column_with_name(name).is_some();
        let parameters =
            job.sweep.grid.parameters().into_iter().filter(is_stored).map(String::from);
        let texts = leading.filter(|field| *field.data_type() == DataType::Utf8);
        let labels: Vec<String> =
            texts.map(|field| field.name().clone()).take(LABEL_COLUMNS).collect();
        let mut digest = Self::new(job, parameters.collect());

        let (mut point, step_error) = (Point::default(), step_error_column(job));
        for batch in builder.with_batch_size(8192).build()? {
            let batch = batch?;
            let columns = Columns::of(&batch, &digest.parameters, &labels, &step_error)?;
            for row in 0..batch.num_rows() {
                if point.figures.is_empty() || columns.point.value(row) as u64 != point.number {
                    digest.add_point(&point)?;
                    columns.start_point(row, &mut point);
                }
                digest.add_row(&columns, row, &mut point);
            }
        }
        digest.add_point(&point)?;
        for (output, name) in digest.outputs.iter_mut().zip(job.output_names(digest.centre.number))
        {
            output.name = name;
        }
        match digest.centre.figures.is_empty() {
            true => Err(Error::failed("the results lack a point of the job")),
            false => Ok(digest),
        }
    }

    fn new(job: &Single, parameters: Vec<String>) -> Self {
        let number = job.sweep.grid.nearest(&job.inputs);
        let moved = job.sweep.grid.at(number);
        let value = |name: &String| {
            let swept = moved.iter().find(|(other, _)| other == name).map(|(_, value)| *value);
            swept.or(job.inputs.parameter(name)).unwrap_or_default()
        };
        Self {
            centre: Point {
                number,
                at: parameters.iter().map(value).collect(),
                ..Point::default()
            },
            parameters,
            outputs: Vec::new(),
            points: 0,
            cloud: Sample::of_at_most(CLOUD_POINTS),
            extremes: Vec::new(),
            estimators: BTreeSet::new(),
            samples: 0,
            warnings: BTreeMap::new(),
            slices: BTreeMap::new(),
        }
    }

    fn add_row(&mut self, columns: &Columns, row: usize, point: &mut Point) {
        let (place, figures) = (point.figures.len(), columns.figures(row));
        point.figures.push(figures);
        if place == self.outputs.len() {
            self.outputs
                .push(Output { name: columns.output.value(row).into(), ..Output::default() });
        }
        let output = &mut self.outputs[place];
        let errors = [figures.sampling_error, figures.database_error, figures.step_error];
        for (rows, own) in output.dominated.iter_mut().zip(errors) {
            *rows += u64::from(errors.iter().filter(|&&error| error >= own).count() == 1);
        }
        note(&mut output.methods, columns.method.value(row));
        note(&mut self.estimators, columns.estimator.value(row));
        self.samples = self.samples.max(columns.samples.value(row));
        if columns.warning.is_valid(row) {
            let text = columns.warning.value(row);
            let listed = self.warnings.len() < WARNING_TEXTS || self.warnings.contains_key(text);
            let text = if listed { text } else { "other warnings" };
            let first = || Warning { example: point.clone(), ..Warning::default() };
            let warning = self.warnings.entry(text.into()).or_insert_with(first);
            warning.rows += 1;
            warning.outputs.insert(place);
        }
    }

    fn add_point(&mut self, point: &Point) -> Result<()> {
        if point.figures.is_empty() {
            return Ok(());
        }
        if self.cloud.points.first().is_some_and(|first| first.figures.len() != point.figures.len())
        {
            return Err(Error::failed("the points of the results differ in their outputs"));
        }
        self.points += 1;
        self.cloud.offer(point);
        if point.number == self.centre.number {
            self.centre.clone_from(point);
        }
        self.extremes.resize_with(point.at.len(), || [point.clone(), point.clone()]);
        for (parameter, [least, greatest]) in self.extremes.iter_mut().enumerate() {
            if point.at[parameter] < least.at[parameter] {
                least.clone_from(point);
            } else if point.at[parameter] > greatest.at[parameter] {
                greatest.clone_from(point);
            }
        }
        let moved = (0..point.at.len()).filter(|&place| point.at[place] != self.centre.at[place]);
        if (1..=2).contains(&moved.clone().count()) {
            let slice = self.slices.entry(moved.collect());
            slice.or_insert_with(|| Sample::of_at_most(SLICE_POINTS)).offer(point);
        }
        Ok(())
    }

    /// The points at which every parameter but these is as at the centre.
    pub fn slice(&self, free: &[usize]) -> Vec<&Point> {
        let within = self.slices.iter().filter(|(moved, _)| moved.iter().all(|p| free.contains(p)));
        within.flat_map(|(_, sample)| &sample.points).chain([&self.centre]).collect()
    }

    /// The parameters that take more than one value.
    pub fn varied(&self) -> Vec<usize> {
        let varies = |&place: &usize| {
            let [least, greatest] = &self.extremes[place];
            least.at[place] < greatest.at[place]
        };
        (0..self.parameters.len()).filter(varies).collect()
    }

    /// Such as `T-7: vol = 0.2, strike = 50`.
    pub fn describe(&self, point: &Point) -> String {
        let values = self.parameters.iter().zip(&point.at);
        let values: Vec<String> =
            values.map(|(name, value)| format!("{name} = {}", short(*value))).collect();
        match (point.label.as_str(), values.join(", ")) {
            ("", values) if values.is_empty() => "the nominal point".into(),
            ("", values) => values,
            (label, values) if values.is_empty() => label.into(),
            (label, values) => format!("{label}: {values}"),
        }
    }
}

/// A number to eight digits at most.
pub fn short(value: f64) -> String {
    let rounded: f64 = format!("{value:.7e}").parse().unwrap_or(value);
    match rounded.abs() {
        0.0 => "0".into(),
        1e-3..1e7 => rounded.to_string(),
        _ => format!("{rounded:e}"),
    }
}

fn note(seen: &mut BTreeSet<String>, text: &str) {
    if !seen.contains(text) {
        seen.insert(text.into());
    }
}

struct Columns<'a> {
    point: &'a PrimitiveArray<Int64Type>,
    parameters: Vec<&'a Float64Array>,
    labels: Vec<&'a StringArray>,
    output: &'a StringArray,
    estimate: &'a Float64Array,
    interval: [&'a Float64Array; 2],
    errors: [&'a Float64Array; 3],
    /// Older results lack it.
    step_error: Option<&'a Float64Array>,
    variance_ratio: &'a Float64Array,
    estimator: &'a StringArray,
    method: &'a StringArray,
    samples: &'a PrimitiveArray<Int64Type>,
    warning: &'a StringArray,
}

fn lacking(name: &str) -> Error {
    Error::failed(format!("the results lack the column `{name}`"))
}

fn numbers<'a, T: ArrowPrimitiveType>(
    batch: &'a RecordBatch,
    name: &str,
) -> Result<&'a PrimitiveArray<T>> {
    batch
        .column_by_name(name)
        .and_then(|column| column.as_primitive_opt())
        .ok_or_else(|| lacking(name))
}

impl<'a> Columns<'a> {
    fn of(
        batch: &'a RecordBatch,
        parameters: &[String],
        labels: &[String],
        step_error: &str,
    ) -> Result<Self> {
        let real = |name: &str| numbers::<Float64Type>(batch, name);
        let text = |name: &str| {
            let column = batch.column_by_name(name).and_then(|column| column.as_string_opt());
            column.ok_or_else(|| lacking(name))
        };
        Ok(Self {
            point: numbers(batch, "point")?,
            parameters: parameters.iter().map(|name| real(name)).collect::<Result<_>>()?,
            labels: labels.iter().map(|name| text(name)).collect::<Result<_>>()?,
            output: text("output")?,
            estimate: real("estimate")?,
            interval: [real("ci_low")?, real("ci_high")?],
            errors: [real("std_error")?, real("sampling_error")?, real("database_error")?],
            step_error: real(step_error).ok(),
            variance_ratio: real("variance_ratio")?,
            estimator: text("estimator")?,
            method: text("method")?,
            samples: numbers(batch, "samples")?,
            warning: text("warning")?,
        })
    }

    fn start_point(&self, row: usize, point: &mut Point) {
        point.number = self.point.value(row) as u64;
        point.figures.clear();
        point.at.clear();
        point.at.extend(self.parameters.iter().map(|column| column.value(row)));
        point.label.clear();
        for column in self.labels.iter().filter(|column| column.is_valid(row)) {
            point.label.push_str(if point.label.is_empty() { "" } else { " · " });
            point.label.extend(column.value(row).chars().take(LABEL_CHARS));
        }
    }

    fn figures(&self, row: usize) -> Figures {
        let [std_error, sampling_error, database_error] =
            self.errors.map(|column| column.value(row));
        Figures {
            estimate: self.estimate.value(row),
            interval: self.interval.map(|column| column.value(row)).into(),
            std_error,
            sampling_error,
            database_error,
            step_error: self.step_error.map_or(0.0, |column| column.value(row)),
            variance_ratio: self
                .variance_ratio
                .is_valid(row)
                .then(|| self.variance_ratio.value(row)),
        }
    }
}
