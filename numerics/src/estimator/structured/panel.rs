//! A part of the sample that is small enough to evaluate in memory.

use rayon::prelude::*;

use crate::estimator::matrix::Matrix;
use crate::estimator::{MIN_STRATUM_SAMPLES, Stratum};
use crate::{PathId, PathSource, Pricer, Row, TILE};

/// The most samples in a panel, rounding apart.
const PANEL_SAMPLES: u64 = 32_768;

/// A panel's shocks are kept up to this size, and otherwise regenerated for each pricer.
const HELD_BYTES: usize = 64 << 20;

pub(super) struct Panel<'a> {
    source: &'a PathSource,
    ids: Vec<PathId>,
    /// Each sample's stratum.
    pub strata: Vec<usize>,
    held: Option<Vec<Row>>,
}

impl<'a> Panel<'a> {
    /// A first panel that is itself a stratified sample, and then the rest.
    pub fn split(
        source: &'a PathSource,
        strata: &'a [Stratum],
        sample: &'a [PathId],
    ) -> (Self, impl Iterator<Item = Self>) {
        let parts = move || {
            strata.iter().enumerate().scan(sample, move |ahead, (number, stratum)| {
                let (own, later) = ahead.split_at(stratum.samples as usize);
                *ahead = later;
                let share = (stratum.samples * PANEL_SAMPLES).div_ceil(sample.len() as u64);
                let (early, late) =
                    own.split_at(share.max(MIN_STRATUM_SAMPLES).min(stratum.samples) as usize);
                let tag = move |ids: &'a [PathId]| ids.iter().map(move |&id| (id, number));
                Some((tag(early), tag(late)))
            })
        };
        let mut late = parts().flat_map(|(_, late)| late).peekable();
        let rest = std::iter::from_fn(move || {
            late.peek()?;
            Some(Self::new(source, late.by_ref().take(PANEL_SAMPLES as usize)))
        });
        (Self::new(source, parts().flat_map(|(early, _)| early)), rest)
    }

    fn new(source: &'a PathSource, members: impl Iterator<Item = (PathId, usize)>) -> Self {
        let (ids, strata): (Vec<PathId>, _) = members.unzip();
        let rows = ids.len().div_ceil(TILE) * source.steps();
        let held = (rows * size_of::<Row>() <= HELD_BYTES).then(|| {
            let mut held = vec![Row::default(); rows];
            let tiles = held.par_chunks_mut(source.steps()).zip(ids.par_chunks(TILE));
            tiles.for_each(|(shocks, ids)| source.fill(ids, shocks));
            held
        });
        Self { source, ids, strata, held }
    }

    /// A row for each sample, and the pricer's columns.
    pub fn evaluate(&self, pricer: &Pricer) -> Matrix {
        let steps = self.source.steps();
        let mut matrix = Matrix::zeros(self.ids.len(), pricer.columns());
        let mut fresh = vec![Row::default(); steps];
        let mut values = vec![Row::default(); pricer.columns()];
        for (tile, ids) in self.ids.chunks(TILE).enumerate() {
            let shocks = match &self.held {
                Some(held) => &held[tile * steps..][..steps],
                None => {
                    self.source.fill(ids, &mut fresh);
                    &fresh
                }
            };
            pricer.evaluate(shocks, &mut values);
            for lane in 0..ids.len() {
                matrix[tile * TILE + lane]
                    .iter_mut()
                    .zip(&values)
                    .for_each(|(entry, row)| *entry = row.0[lane]);
            }
        }
        matrix
    }
}
