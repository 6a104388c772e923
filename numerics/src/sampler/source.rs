//! Regenerates any path of a database: one standard normal draw for each step of each Brownian motion.
//! Models scale the draws to their own dates, so a path means the same thing at every point of a sweep.

use std::ops::Range;

use serde::Serialize;

use super::bridge::Bridge;
use super::latin::Latin;
use super::layout::Layout;
use super::line::directions;
use super::pseudo::Pseudo;
use super::sobol::Sobol;
use super::stream::{PathId, REPLICATES, SPAN, Words};
use super::tilt::Shift;
use crate::arithmetic::{
    Kernel, Level, Pack, Row, TILE, Vector, normal_quantile, quantile_variable,
};

/// How a database draws its paths.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, strum::EnumIter, strum::IntoStaticStr)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum Sampler {
    /// Owen-scrambled Sobol points through a Brownian bridge.
    Sobol,
    /// Independent paths from ChaCha8.
    Pseudo,
    /// Those paths in mirrored pairs: `i` and `i + 32`, so that a replicate holds both.
    Antithetic,
    /// One Latin hypercube for each replicate, through a Brownian bridge.
    LatinHypercube,
}

impl Sampler {
    /// Whether paths are independent of each other, and not only replicates.
    pub(crate) fn is_independent(self) -> bool {
        self == Self::Pseudo
    }

    /// The variance of a database's mean is at most about this many times that of independent paths.
    /// A mirrored pair can be the same value twice.
    pub(crate) fn worst_inflation(self) -> f64 {
        if self == Self::Antithetic { 2.0 } else { 1.0 }
    }
}

/// Regenerates any path of one database.
pub struct PathSource {
    generator: Generator,
    bridge: Bridge,
    shift: Option<Shift>,
    lines: Vec<Vec<f64>>,
    level: Level,
}

enum Generator {
    Pseudo(Pseudo),
    Antithetic(Pseudo),
    Latin(Pseudo, Box<Latin>),
    Sobol(Sobol),
}

impl PathSource {
    /// The `paths` of a database.
    pub(crate) fn new(
        sampler: Sampler,
        seed: u64,
        paths: u64,
        layout: &Layout,
        level: Level,
    ) -> Self {
        let (draws, pseudo, bridge) = (layout.draws, Pseudo::new(seed), || Bridge::new(layout));
        let (generator, bridge) = match sampler {
            Sampler::Pseudo => (Generator::Pseudo(pseudo), Bridge::none(draws)),
            Sampler::Antithetic => (Generator::Antithetic(pseudo), Bridge::none(draws)),
            Sampler::LatinHypercube => {
                let latin = Box::new(Latin::new(seed, paths, draws));
                (Generator::Latin(pseudo, latin), bridge())
            }
            Sampler::Sobol => (Generator::Sobol(Sobol::new(seed, draws)), bridge()),
        };
        Self { generator, bridge, shift: None, lines: directions(&layout.drivers, draws), level }
    }

    /// Independent paths with a fixed seed, for pilots and fits that must not depend on the job's.
    pub(crate) fn independent(draws: usize, level: Level) -> Self {
        let (generator, bridge) = (Generator::Pseudo(Pseudo::new(0)), Bridge::none(draws));
        Self { generator, bridge, shift: None, lines: Vec::new(), level }
    }

    /// The same paths under a tilt.
    pub(crate) fn shifted(self, shift: Option<Shift>) -> Self {
        Self { shift, ..self }
    }

    /// The number of rows in a tile: a path's draws and, under a tilt, its weights.
    pub fn draws(&self) -> usize {
        self.bridge.rows().len() + 2 * usize::from(self.shift.is_some())
    }

    /// Multiplies a tile's values by its paths' weights. Where the values do not depend on the first
    /// draw, its factor has a mean of one and would only add noise.
    pub(crate) fn weigh(&self, draws: &[Row], values: &mut Row, reads_first_draw: bool) {
        let (Some(_), Some(weights)) = (&self.shift, draws.last_chunk::<2>()) else { return };
        let weights = &weights[usize::from(reads_first_draw)];
        values.0.iter_mut().zip(&weights.0).for_each(|(value, weight)| *value *= weight);
    }

    /// Whether an error needs the value of each path, and not only each replicate's sum.
    pub(crate) fn needs_each_path(&self) -> bool {
        self.shift.is_some() || matches!(self.generator, Generator::Pseudo(_))
    }

    pub(crate) fn level(&self) -> Level {
        self.level
    }

    /// Writes the draws of up to [`TILE`] paths, one row a step. Spare lanes get other paths.
    pub fn fill(&self, ids: &[PathId], draws: &mut [Row]) {
        let mut lanes = [0; TILE];
        for (lane, id) in lanes.iter_mut().zip(ids) {
            *lane = id.0;
        }
        self.level.dispatch(Fill { source: self, ids: &lanes, draws });
    }

    /// Writes the draws of the paths at these places on one of the [`LINES`](super::LINES), in standard
    /// deviations from the middle of the paths.
    pub(crate) fn fill_line(&self, line: usize, places: &Row, draws: &mut [Row]) {
        for (row, share) in draws.iter_mut().zip(&self.lines[line]) {
            *row = Row(places.0.map(|place| share * place));
        }
        if let Some(shift) = &self.shift {
            self.level.dispatch(Shifting { shift, draws });
        }
    }

    /// Calls `visit` for each aligned tile that meets `ids`, with its first path, its lanes that lie
    /// in `ids`, and its draws.
    pub fn for_each_tile(&self, ids: Range<u64>, mut visit: impl FnMut(u64, Range<usize>, &[Row])) {
        let mut draws = vec![Row::default(); self.draws()];
        for first in (ids.start - ids.start % TILE as u64..ids.end).step_by(TILE) {
            let lanes = std::array::from_fn(|lane| first + lane as u64);
            self.level.dispatch(Fill { source: self, ids: &lanes, draws: &mut draws });
            let from = ids.start.saturating_sub(first) as usize;
            visit(first, from..(ids.end - first).min(TILE as u64) as usize, &draws);
        }
    }
}

/// Independent standard normal numbers, the same on every machine. Each `stream` of a seed has its own.
pub fn normal_draws(seed: u64, stream: u64, count: usize) -> Vec<f64> {
    let rows = count.div_ceil(TILE);
    let generator = Generator::Pseudo(Pseudo::new(seed));
    let (source, mut all) =
        (PathSource { generator, ..PathSource::independent(rows, Level::best()) }, Vec::new());
    source.for_each_tile(stream * TILE as u64..(stream + 1) * TILE as u64, |_, _, draws| {
        all.extend(draws.iter().flat_map(|row| row.0).take(count))
    });
    all
}

struct Shifting<'a> {
    shift: &'a Shift,
    draws: &'a mut [Row],
}

impl Kernel for Shifting<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        self.shift.apply(zero, self.draws);
    }
}

struct Fill<'a> {
    source: &'a PathSource,
    ids: &'a [u64; TILE],
    draws: &'a mut [Row],
}

impl Kernel for Fill<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Self { source, ids, draws } = self;
        let (mut words, mut variables) = ([[0; TILE]; SPAN], [Row::default(); SPAN]);
        let mut streams = *ids;
        if let Generator::Antithetic(_) = source.generator {
            streams.iter_mut().for_each(|id| *id &= !MIRRORED);
        }
        for (span, rows) in source.bridge.rows().chunks(SPAN).enumerate() {
            match &source.generator {
                Generator::Pseudo(pseudo)
                | Generator::Antithetic(pseudo)
                | Generator::Latin(pseudo, _) => pseudo.span(span, &streams, &mut words),
                Generator::Sobol(sobol) => sobol.span(span, ids, &mut words),
            }
            match &source.generator {
                Generator::Antithetic(_) => mirror(ids, &mut words),
                Generator::Latin(_, latin) => latin.stratify(span, ids, &mut words),
                Generator::Pseudo(_) | Generator::Sobol(_) => {}
            }
            // Two short loops: the CPU cannot look far enough ahead to overlap the turns of a long one.
            for ((words, variable), &row) in words.iter().zip(&mut variables).zip(rows) {
                for part in 0..Pack::<V>::PER_ROW {
                    let x = centre(zero.convert(&words[part * Pack::<V>::WIDTH..]));
                    x.store(&mut draws[row], part);
                    quantile_variable(x).store(variable, part);
                }
            }
            for (variable, &row) in variables.iter().zip(rows) {
                let row = &mut draws[row];
                for part in 0..Pack::<V>::PER_ROW {
                    normal_quantile(zero.load(row, part), zero.load(variable, part))
                        .store(row, part);
                }
            }
        }
        source.bridge.apply(zero, draws);
        if let Some(shift) = &source.shift {
            shift.apply(zero, draws);
        }
    }
}

/// The bit of a path's id that makes it the second of an antithetic pair.
const MIRRORED: u64 = REPLICATES as u64;

/// Complements the words of such paths, which negates their draws exactly.
#[inline(always)]
fn mirror(ids: &[u64; TILE], words: &mut [Words; SPAN]) {
    for words in words {
        for lane in 0..TILE {
            words[lane] ^= if ids[lane] & MIRRORED == 0 { 0 } else { u32::MAX };
        }
    }
}

/// Takes a word w, read as signed, to 2 (w + ½) / 2^32 − 1: the middle of its cell of (−1, 1).
#[inline(always)]
fn centre<V: Vector>(signed: Pack<V>) -> Pack<V> {
    let cell = 1.0 / f64::from(1u32 << 31);
    let offset = signed.blend_less(
        signed.splat(0.0),
        signed.splat(0.5 * cell + 1.0),
        signed.splat(0.5 * cell - 1.0),
    );
    signed.fused(signed.splat(cell), offset)
}
