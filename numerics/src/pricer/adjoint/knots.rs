//! From the slopes by each vol that a walk read to those by the knots of its fitted table.
//!
//! Between two knots the vol is a line, so two sums hold all that the readings there say: that of their slopes,
//! and that of their slopes times their spots. Steps between the same two expiries share those sums.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use crate::arithmetic::{
    Adjoints, Cell, Kernel, Level, Matrix, Pack, Real, TILE, Vector, add_scaled,
};
use crate::model::Touch;
use crate::terms::{Slice, Surface, bracket};

/// A step that has less of its time before an expiry, or after it, has none.
const LEAST_SHARE: f64 = 1e-6;

/// Those two sums for each path of a tile.
pub(super) type Sums = [[f64; 2]; TILE];

/// A small whole number that is added to this is in its lowest bits.
const WHOLE: f64 = (1u64 << 52) as f64;

/// The equal parts of the spots up to the last knot. Few hold a knot.
const PARTS: usize = 1024;

/// Finds a spot's piece in a time that does not grow with the knots.
struct Pieces {
    /// Where each ends. The last has no end.
    ends: Vec<f64>,
    parts_per_spot: f64,
    /// For each part, the first piece that reaches it.
    firsts: [u16; PARTS],
}

impl Pieces {
    fn new(spots: &[f64]) -> Self {
        let parts_per_spot = (PARTS - 2) as f64 / spots.last().unwrap_or(&1.0);
        let first = |part: usize| {
            spots.partition_point(|spot| spot * parts_per_spot + WHOLE < part as f64 + WHOLE) as u16
        };
        let ends = [spots, &[f64::INFINITY]].concat();
        Self { ends, parts_per_spot, firsts: std::array::from_fn(first) }
    }
}

#[derive(Default)]
pub(super) struct Knots {
    /// For each step, the pieces between its slices' knots, and the place of the first one's sums.
    steps: Vec<(Arc<Pieces>, usize)>,
    /// The place of some sums, a knot, and their weights in the slope by its unknown.
    links: Vec<(usize, usize, [f64; 2])>,
    /// How many sums there are, and how many knots the steps reach.
    pub sums: usize,
    pub reached: usize,
}

/// Those at all the knots of a fitted table.
pub(super) fn vols(surface: &Surface) -> Vec<f64> {
    let of_slice = |(end, knots): &Slice| {
        let row = surface.row_at(*end);
        Vec::from_iter(knots.iter().map(|&knot| row[bracket(&surface.spots, knot).1]))
    };
    surface.slices.iter().flat_map(|slices| slices.iter()).flat_map(of_slice).collect()
}

impl Knots {
    pub fn new(surface: &Surface, steps: &[Range<f64>]) -> Self {
        let (slices, vols) = (surface.slices.as_deref().unwrap_or_default(), vols(surface));
        let (mut knots, mut before, mut own) = (Self::default(), Vec::new(), None);
        for years in steps {
            let shares = shares(slices, years);
            if shares != before {
                // The vol of a step that holds an expiry bends at every spot of the table.
                let spots = if let [(slice, _)] = shares[..] {
                    slices[slice].1.clone()
                } else {
                    surface.spots.clone()
                };
                own = Some((Arc::new(Pieces::new(&spots)), knots.sums));
                knots.link(&spots, slices, &vols, &shares);
            }
            knots.steps.extend(own.clone());
            before = shares;
        }
        knots
    }

    /// Adds the sums of a step. At each of these spots, its vol is the root mean square of its slices'.
    fn link(&mut self, spots: &[f64], slices: &[Slice], vols: &[f64], shares: &[(usize, f64)]) {
        // At a spot: two knots, and what each adds to a slice's vol.
        let parts = |slice: usize, spot: f64| {
            let first: usize = slices[..slice].iter().map(|(_, knots)| knots.len()).sum();
            let (below, above, share) = bracket(&slices[slice].1, spot);
            [(first + below, 1.0 - share), (first + above, share)]
                .map(|(knot, weight)| (knot, weight * vols[knot]))
        };
        let mut own = BTreeMap::<_, [f64; 2]>::new();
        for (place, &spot) in spots.iter().enumerate() {
            let all: Vec<_> =
                shares.iter().map(|&(slice, share)| (share, parts(slice, spot))).collect();
            let vol = |[(_, below), (_, above)]: [(usize, f64); 2]| below + above;
            let whole = all
                .iter()
                .map(|&(share, parts)| share * vol(parts) * vol(parts))
                .sum::<f64>()
                .sqrt();
            // The line of each piece beside it that is 1 here, and 0 at the piece's other end.
            let line = |other: Option<&f64>| {
                other.map_or([1.0, 0.0], |other| [other / (other - spot), 1.0 / (spot - other)])
            };
            let pieces =
                [(place, line(spots[..place].last())), (place + 1, line(spots.get(place + 1)))];
            for (share, parts) in all {
                for ((knot, part), (piece, line)) in
                    parts.into_iter().flat_map(|part| pieces.map(|piece| (part, piece)))
                {
                    add_scaled(
                        own.entry((self.sums + piece, knot)).or_default(),
                        share * vol(parts) / whole * part,
                        &line,
                    );
                    self.reached = self.reached.max(knot + 1);
                }
            }
        }
        let counted = own.into_iter().filter(|(_, weights)| *weights != [0.0; 2]);
        self.links.extend(counted.map(|((sums, knot), weights)| (sums, knot, weights)));
        self.sums += spots.len() + 1;
    }

    /// Adds a tile's readings to the sums.
    pub fn gather(&self, level: Level, touches: &[Touch], adjoints: &Adjoints, sums: &mut [Sums]) {
        level.dispatch(Gathering { knots: self, touches, adjoints, sums });
    }

    /// For each knot that is reached and each path, the slope by its unknown.
    pub fn slopes(&self, sums: &[Sums]) -> Matrix {
        let mut slopes = Matrix::zeros(self.reached, TILE);
        for &(place, knot, [of_plain, of_weighted]) in &self.links {
            for (slope, [plain, weighted]) in slopes[knot].iter_mut().zip(&sums[place]) {
                *slope += of_plain * plain + of_weighted * weighted;
            }
        }
        slopes
    }
}

struct Gathering<'a> {
    knots: &'a Knots,
    touches: &'a [Touch],
    adjoints: &'a Adjoints,
    sums: &'a mut [Sums],
}

impl Kernel for Gathering<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        for Touch { step, part, spot: Cell(spots), node, slope } in self.touches {
            let ((pieces, first), spot) = (&self.knots.steps[*step], zero.read(spots));
            let reached = spot.times(pieces.parts_per_spot).min(zero.splat((PARTS - 1) as f64));
            let term = zero.read(&self.adjoints.of(*node).0) * zero.read(&slope.0);
            let (parts, plain, weighted) =
                (Cell::of(reached + zero.splat(WHOLE)), Cell::of(term), Cell::of(term * spot));
            let (sums, lanes) =
                (&mut self.sums[*first..], part % Pack::<V>::PER_ROW * Pack::<V>::WIDTH);
            for (place, &spot) in spots[..Pack::<V>::WIDTH].iter().enumerate() {
                let mut piece =
                    usize::from(pieces.firsts[parts.0[place].to_bits() as usize % PARTS]);
                while pieces.ends[piece] < spot {
                    piece += 1;
                }
                let own = &mut sums[piece][lanes + place];
                *own = [own[0] + plain.0[place], own[1] + weighted.0[place]];
            }
        }
    }
}

/// The slices that a step lies in, each with its share of the step. The last has no end.
fn shares(slices: &[Slice], years: &Range<f64>) -> Vec<(usize, f64)> {
    let (mut done, mut shares) = (0.0, Vec::new());
    for (slice, (end, _)) in slices.iter().enumerate() {
        let share = ((end - years.start) / (years.end - years.start).max(1e-100)).min(1.0);
        let share =
            if slice + 1 == slices.len() || share > 1.0 - LEAST_SHARE { 1.0 } else { share };
        if share - done > LEAST_SHARE {
            shares.push((slice, share - done));
            done = share;
        }
    }
    shares
}
