//! A part of the sample that is small enough to evaluate in memory.

use std::ops::Range;

use rayon::prelude::*;

use super::Sampled;
use crate::arithmetic::{Matrix, Row, TILE};
use crate::pricer::Pricer;
use crate::sampler::{PathId, PathSource};

/// The most samples in a panel, rounding apart.
const PANEL_SAMPLES: u64 = 32_768;

/// The first panel takes this many from each stratum that has them.
const LEAST_FITTED: u64 = 16;

/// A panel's draws are kept up to this size, and otherwise regenerated for each pricer.
const HELD_BYTES: usize = 64 << 20;

pub(super) struct Panel<'a> {
    source: &'a PathSource,
    ids: Vec<PathId>,
    /// Each member's place in the whole sample.
    pub places: Vec<usize>,
    /// Each member's stratum.
    pub strata: Vec<usize>,
    held: Option<Vec<Row>>,
}

/// The members of the first panel, or of all the others, each with its stratum.
fn members<'a>(
    design: &Sampled<'a>,
    first: bool,
) -> impl Iterator<Item = (usize, usize)> + use<'a> {
    let whole = design.sample.len() as u64;
    let part = move |start: &mut u64, samples: u64| -> Option<Range<u64>> {
        let fitted = (samples * PANEL_SAMPLES).div_ceil(whole).max(LEAST_FITTED).min(samples);
        let start = std::mem::replace(start, *start + samples);
        Some(if first { start..start + fitted } else { start + fitted..start + samples })
    };
    let parts = design.strata.iter().map(|stratum| stratum.samples).scan(0, part);
    parts.enumerate().flat_map(|(number, places)| places.map(move |place| (place as usize, number)))
}

impl<'a> Panel<'a> {
    /// A panel that is itself a stratified sample.
    pub fn first(design: &Sampled<'a>) -> Self {
        Self::new(design, members(design, true))
    }

    /// The rest of the sample.
    pub fn later(design: &Sampled<'a>) -> impl Iterator<Item = Self> {
        let mut late = members(design, false).peekable();
        std::iter::from_fn(move || {
            late.peek()?;
            Some(Self::new(design, late.by_ref().take(PANEL_SAMPLES as usize)))
        })
    }

    fn new(design: &Sampled<'a>, members: impl Iterator<Item = (usize, usize)>) -> Self {
        let (source, (places, strata)): (_, (Vec<usize>, _)) = (design.source, members.unzip());
        let ids: Vec<PathId> = places.iter().map(|&place| design.sample[place]).collect();
        let rows = ids.len().div_ceil(TILE) * source.draws();
        let held = (rows * size_of::<Row>() <= HELD_BYTES).then(|| {
            let mut held = vec![Row::default(); rows];
            let tiles = held.par_chunks_mut(source.draws()).zip(ids.par_chunks(TILE));
            tiles.for_each(|(draws, ids)| source.fill(ids, draws));
            held
        });
        Self { source, ids, places, strata, held }
    }

    /// A row for each member, with the pricer's columns and then `spare` ones of zeros.
    pub fn evaluate(&self, pricer: &Pricer, spare: usize) -> Matrix {
        let (width, columns) = (self.source.draws(), pricer.columns());
        let mut matrix = Matrix::zeros(self.ids.len(), columns + spare);
        if columns == 0 {
            return matrix;
        }
        let (mut fresh, mut values) = (vec![Row::default(); width], pricer.buffer());
        for (tile, ids) in self.ids.chunks(TILE).enumerate() {
            let draws = match &self.held {
                Some(held) => &held[tile * width..][..width],
                None => {
                    self.source.fill(ids, &mut fresh);
                    &fresh
                }
            };
            pricer.evaluate_weighted(self.source, draws, &mut values);
            for lane in 0..ids.len() {
                let entries = matrix[tile * TILE + lane].iter_mut();
                entries.zip(&values[..columns]).for_each(|(entry, row)| *entry = row.0[lane]);
            }
        }
        matrix
    }
}
