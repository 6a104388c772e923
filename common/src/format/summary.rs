//! The few figures of a result file that a run prints.

use std::collections::BTreeMap;

use arrow_array::RecordBatch;
use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::{Maker, Overview, numbers};
use crate::Result;
use crate::job::{Single, WARNING_SEPARATOR};

/// Medians are taken over about this many points of a larger sweep.
const MEDIAN_POINTS: u64 = 65_536;

/// A sweep in short.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The program that computed it.
    #[serde(default = "Maker::unnamed")]
    pub maker: Maker,
    /// The point nearest to θ₀.
    pub point: u64,
    /// The paths evaluated at each point.
    pub samples: u64,
    /// One entry for each output.
    pub outputs: Vec<OutputSummary>,
    /// Each warning, with the number of rows that carry it.
    pub warnings: BTreeMap<String, u64>,
    /// A book's figures, in place of `outputs`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub book: Option<Overview>,
}

/// One output of a sweep.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct OutputSummary {
    /// Its row at the point nearest to θ₀.
    pub nearest: Line,
    /// The least and the greatest estimate.
    pub range: (f64, f64),
    /// The medians of the total, sampling and database errors.
    pub median_errors: [f64; 3],
    /// That of the step error.
    #[serde(default)]
    pub median_step_error: f64,
}

/// The main numbers of a row.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Line {
    /// The estimate.
    pub estimate: f64,
    /// Its total error.
    pub std_error: f64,
    /// Its 95% interval.
    pub interval: (f64, f64),
}

pub(super) struct Tally {
    summary: Summary,
    rows: usize,
    thinning: u64,
    errors: Vec<[Vec<f64>; 4]>,
    step_error: String,
}

impl Tally {
    /// `step_error` is the name of that column.
    pub fn new(job: &Single, step_error: String) -> Self {
        let sweep = &job.sweep;
        let empty = OutputSummary { range: (f64::MAX, f64::MIN), ..OutputSummary::default() };
        let outputs = vec![empty; sweep.request.outputs.len()];
        Self {
            summary: Summary {
                maker: Maker::ours(),
                point: sweep.grid.nearest(&job.inputs),
                samples: 0,
                outputs,
                warnings: BTreeMap::new(),
                book: None,
            },
            rows: 0,
            step_error,
            thinning: sweep.grid.points().div_ceil(MEDIAN_POINTS),
            errors: vec![Default::default(); sweep.request.outputs.len()],
        }
    }

    pub fn add(&mut self, batch: &RecordBatch) -> Result<()> {
        let real = |name| numbers::<Float64Type>(batch, name);
        let (estimates, lows, highs) = (real("estimate")?, real("ci_low")?, real("ci_high")?);
        let errors = [
            real("std_error")?,
            real("sampling_error")?,
            real("database_error")?,
            real(&self.step_error)?,
        ];
        for (row, &point) in numbers::<Int64Type>(batch, "point")?.iter().enumerate() {
            let place = (self.rows + row) % self.errors.len();
            let (output, estimate) = (&mut self.summary.outputs[place], estimates[row]);
            output.range = (output.range.0.min(estimate), output.range.1.max(estimate));
            if point as u64 == self.summary.point {
                output.nearest =
                    Line { estimate, std_error: errors[0][row], interval: (lows[row], highs[row]) };
            }
            if xxh3_64(&point.to_le_bytes()).is_multiple_of(self.thinning) {
                self.errors[place]
                    .iter_mut()
                    .zip(errors)
                    .for_each(|(kept, column)| kept.push(column[row]));
            }
        }
        let warnings =
            batch.column_by_name("warning").and_then(|column| column.as_string_opt::<i32>());
        let cells = warnings.into_iter().flatten().flatten();
        for warning in cells.flat_map(|cell| cell.split(WARNING_SEPARATOR)) {
            *self.summary.warnings.entry(warning.into()).or_default() += 1;
        }
        if let Some(&samples) = numbers::<Int64Type>(batch, "samples")?.first() {
            self.summary.samples = samples as u64;
        }
        self.rows += batch.num_rows();
        Ok(())
    }

    pub fn finish(mut self) -> Summary {
        for (output, errors) in self.summary.outputs.iter_mut().zip(self.errors) {
            let [total, sampling, database, step] = errors.map(|mut values| {
                values.sort_by(f64::total_cmp);
                values.get(values.len() / 2).copied().unwrap_or_default()
            });
            (output.median_errors, output.median_step_error) = ([total, sampling, database], step);
        }
        self.summary
    }
}
