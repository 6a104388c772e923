//! Counter-based paths: path `i` is a pure function of the seed, the sampler and `i`.
//!
//! A path is one standard normal shock for each step of each Brownian motion. Models scale the shocks to their own
//! dates, so a path means the same thing at every point of a sweep.

mod bridge;
mod latin;
mod pseudo;
mod sobol;
mod tilt;

use std::ops::Range;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use serde::Serialize;

use crate::Point;
use crate::elementary::{normal_quantile, quantile_variable};
use crate::greeks::can_smooth;
use crate::point::Simulation;
use crate::simd::{Kernel, Level, Pack, Row, TILE, Vector};
use bridge::Bridge;
use latin::Latin;
use pseudo::Pseudo;
use sobol::Sobol;
use tilt::Shift;
pub use tilt::Tilt;

/// A database is this many independent parts, whose spread gives its error. Path `i` is in part
/// `i % REPLICATES`, so each lane of an aligned tile belongs to one.
pub const REPLICATES: usize = TILE;

/// How many of a database's paths are in each replicate.
pub(crate) fn replicate_sizes(paths: u64) -> [u64; REPLICATES] {
    std::array::from_fn(|replicate| {
        (paths + (REPLICATES - 1 - replicate) as u64) / REPLICATES as u64
    })
}

/// A path's number in its database. Not its rank, which is its place in the order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PathId(pub u64);

impl PathId {
    /// The independent part of the database that holds this path.
    pub fn replicate(self) -> usize {
        (self.0 % REPLICATES as u64) as usize
    }
}

/// How a database draws its paths.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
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
    /// Every sampler under its name in a job file, the default first.
    pub const NAMED: [(&str, Self); 4] = [
        ("sobol", Self::Sobol),
        ("pseudo", Self::Pseudo),
        ("antithetic", Self::Antithetic),
        ("latin-hypercube", Self::LatinHypercube),
    ];

    /// Its name in a job file.
    pub fn name(self) -> &'static str {
        crate::name_in(&Self::NAMED, &self)
    }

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

/// The ChaCha8 streams of a seed that no path uses: path ids stay below 2^63.
#[derive(Clone, Copy)]
pub(crate) enum Reserved {
    Scrambles,
    /// The ranks of one replication's sample in one stratum.
    Stratum {
        replication: u32,
        stratum: usize,
    },
}

impl Reserved {
    pub(crate) fn generator(self, seed: u64) -> ChaCha8Rng {
        let mut generator = ChaCha8Rng::seed_from_u64(seed);
        generator.set_stream(match self {
            Self::Scrambles => 1 << 63,
            Self::Stratum { replication, stratum } => {
                (3 << 62) + (u64::from(replication) << 16) + stratum as u64
            }
        });
        generator
    }
}

/// One 32-bit uniform for each path of a tile.
type Words = [u32; TILE];

/// How many coordinates a generator makes at once: one block of ChaCha.
const SPAN: usize = 16;

/// Regenerates any path of one database.
pub struct PathSource {
    generator: Generator,
    bridge: Bridge,
    shift: Option<Shift>,
    level: Level,
}

enum Generator {
    Pseudo(Pseudo),
    Antithetic(Pseudo),
    Latin(Pseudo, Box<Latin>),
    Sobol(Sobol),
}

impl PathSource {
    /// The `paths` of the database whose nominal point is `nominal`, with the further draws for halving
    /// its steps `refinement` times.
    pub fn new(
        sampler: Sampler,
        seed: u64,
        paths: u64,
        nominal: &Point,
        refinement: u32,
        level: Level,
    ) -> Self {
        let smoothed =
            if can_smooth(nominal) { nominal.simulation.dates.smoothed_years() } else { 0.0 };
        Self::of(sampler, seed, paths, &nominal.simulation.refined(refinement), smoothed, level)
    }

    /// `smoothed` is how many years of the first motion smoothed outputs integrate out.
    pub(crate) fn of(
        sampler: Sampler,
        seed: u64,
        paths: u64,
        simulation: &Simulation,
        smoothed: f64,
        level: Level,
    ) -> Self {
        let (shocks, pseudo) = (simulation.shocks(), Pseudo::new(seed));
        let bridge = || Bridge::new(&simulation.refined(0).drivers(), smoothed, shocks);
        let (generator, bridge) = match sampler {
            Sampler::Pseudo => (Generator::Pseudo(pseudo), Bridge::none(shocks)),
            Sampler::Antithetic => (Generator::Antithetic(pseudo), Bridge::none(shocks)),
            Sampler::LatinHypercube => {
                let latin = Box::new(Latin::new(seed, paths, shocks));
                (Generator::Latin(pseudo, latin), bridge())
            }
            Sampler::Sobol => (Generator::Sobol(Sobol::new(seed, shocks)), bridge()),
        };
        Self { generator, bridge, shift: None, level }
    }

    /// The same paths under a tilt.
    #[must_use]
    pub fn tilted(self, tilt: Option<Tilt>, nominal: &Point) -> Self {
        Self { shift: tilt.map(|tilt| Shift::new(tilt, nominal, self.level)), ..self }
    }

    /// The number of rows in a tile: a path's shocks and, under a tilt, its weights.
    pub fn shocks(&self) -> usize {
        self.bridge.rows().len() + 2 * usize::from(self.shift.is_some())
    }

    /// Multiplies a tile's values by its paths' weights. Where the values do not depend on the first
    /// draw, its factor has a mean of one and would only add noise.
    pub(crate) fn weigh(&self, shocks: &[Row], values: &mut Row, reads_first_draw: bool) {
        let (Some(_), Some(weights)) = (&self.shift, shocks.last_chunk::<2>()) else { return };
        let weights = &weights[usize::from(reads_first_draw)];
        values.0.iter_mut().zip(&weights.0).for_each(|(value, weight)| *value *= weight);
    }

    pub(crate) fn level(&self) -> Level {
        self.level
    }

    /// Writes the shocks of up to [`TILE`] paths, one row a step. Spare lanes get other paths.
    pub fn fill(&self, ids: &[PathId], shocks: &mut [Row]) {
        let mut lanes = [0; TILE];
        for (lane, id) in lanes.iter_mut().zip(ids) {
            *lane = id.0;
        }
        self.level.dispatch(Fill { source: self, ids: &lanes, shocks });
    }

    /// Calls `visit` for each aligned tile that meets `ids`, with its first path, its lanes that lie
    /// in `ids`, and its shocks.
    pub fn for_each_tile(&self, ids: Range<u64>, mut visit: impl FnMut(u64, Range<usize>, &[Row])) {
        let mut shocks = vec![Row::default(); self.shocks()];
        for first in (ids.start - ids.start % TILE as u64..ids.end).step_by(TILE) {
            let lanes = std::array::from_fn(|lane| first + lane as u64);
            self.level.dispatch(Fill { source: self, ids: &lanes, shocks: &mut shocks });
            let from = ids.start.saturating_sub(first) as usize;
            visit(first, from..(ids.end - first).min(TILE as u64) as usize, &shocks);
        }
    }
}

struct Fill<'a> {
    source: &'a PathSource,
    ids: &'a [u64; TILE],
    shocks: &'a mut [Row],
}

impl Kernel for Fill<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Self { source, ids, shocks } = self;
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
                    x.store(&mut shocks[row], part);
                    quantile_variable(x).store(variable, part);
                }
            }
            for (variable, &row) in variables.iter().zip(rows) {
                let row = &mut shocks[row];
                for part in 0..Pack::<V>::PER_ROW {
                    normal_quantile(zero.load(row, part), zero.load(variable, part))
                        .store(row, part);
                }
            }
        }
        source.bridge.apply(zero, shocks);
        if let Some(shift) = &source.shift {
            shift.apply(zero, shocks);
        }
    }
}

/// The bit of a path's id that makes it the second of an antithetic pair.
const MIRRORED: u64 = REPLICATES as u64;

/// Complements the words of such paths, which negates their shocks exactly.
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
