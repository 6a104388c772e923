//! The value of holding on, and the hedge, at one turn: splines in the gauge, with a few terms in each other number of the
//! state. Their knots follow the paths, so one basis serves any model and contract.

use super::quote::Quote;
use crate::arithmetic::{Kernel, Level, Pack, Real, Row, Vector};

/// The most numbers beside the gauge that have all their terms.
pub(super) const MOST_MAJOR: usize = 4;

/// Such a number's terms use three of the gauge's knots, so they need this many.
pub(super) const LEAST_KNOTS: usize = 8;

/// One term on some tiles.
pub(super) type Block = [Row; BLOCK_TILES];
pub(super) const BLOCK_TILES: usize = 8;

/// Takes the range of the regression's paths to ±1.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Scale {
    centre: f64,
    /// Zero if they do not differ.
    pub factor: f64,
}

impl Scale {
    pub fn between(low: f64, high: f64) -> Self {
        let differ = high - low > 1e-9 * (high.abs() + low.abs());
        Self { centre: 0.5 * (low + high), factor: if differ { 2.0 / (high - low) } else { 0.0 } }
    }

    #[inline(always)]
    pub fn of<T: Real>(self, x: T) -> T {
        (x - x.constant(self.centre)).times(self.factor)
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Spline {
    pub level: Scale,
    /// In that scale.
    pub knots: Vec<f64>,
    pub others: Vec<Other>,
    /// Whether it hedges the quotes' bends too.
    pub bends: bool,
    /// The most units of the gauge that it holds.
    pub most_hedge: f64,
    pub coefficients: Vec<f64>,
    /// The deviation of what the fit left.
    pub residual: f64,
}

/// A number beside the gauge.
#[derive(Clone, Debug)]
pub(super) struct Other {
    /// Its place among the state's numbers, unless it is the quote's second.
    pub place: Option<usize>,
    pub scale: Scale,
    /// If it has all its terms: its own knots. Otherwise the value is linear in it.
    pub knots: Option<Vec<f64>>,
}

impl Other {
    #[inline(always)]
    pub fn row(place: Option<usize>, quote: &Quote) -> &Row {
        match place {
            Some(place) => &quote.numbers[place],
            None => &quote.second,
        }
    }
}

/// What a term is a part of.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Part {
    Value,
    Hedge,
    Bend,
}

/// What a spline says of a tile.
#[derive(Clone, Default)]
pub(super) struct Verdict {
    /// The value of holding on, as of the turn.
    pub value: Row,
    /// The units of the gauge that hedge it, and those of the bend.
    pub hedge: Row,
    pub bend: Row,
}

impl Verdict {
    /// A path's payments on the way to the next turn, less the gains of its hedge.
    #[inline]
    pub fn hedged(&self, next: &Quote, lane: usize) -> f64 {
        next.paid.0[lane]
            - self.hedge.0[lane] * next.gain.0[lane]
            - self.bend.0[lane] * next.bend.0[lane]
    }
}

/// Takes a spline's terms, in their order.
trait Sink<V> {
    fn put(&mut self, part: Part, term: Pack<V>);
}

impl Spline {
    /// Beyond the range of the regression's paths, the value goes on straight and the hedge stays level.
    #[inline(always)]
    fn terms<V: Vector>(&self, zero: Pack<V>, quote: &Quote, part: usize, sink: &mut impl Sink<V>) {
        let (one, free) = (zero.splat(1.0), self.level.of(zero.load(&quote.level, part)));
        let x = free.max(zero - one).min(one);
        let beyond = (free - x).times(2.0);
        for term in [one, free, x * (x + beyond)] {
            sink.put(Part::Value, term);
        }
        for &knot in &self.knots {
            sink.put(Part::Value, parabola(x, knot, beyond));
        }
        sink.put(Part::Hedge, one);
        sink.put(Part::Hedge, x);
        for &knot in &self.knots {
            sink.put(Part::Hedge, hinge(x, knot));
        }
        if self.bends {
            sink.put(Part::Bend, one);
            sink.put(Part::Bend, x);
            for &knot in self.knots.iter().step_by(2) {
                sink.put(Part::Bend, hinge(x, knot));
            }
        }
        let (mut majors, mut count) = ([zero; MOST_MAJOR], 0);
        for Other { place, scale, knots } in &self.others {
            let free = scale.of(zero.load(Other::row(*place, quote), part));
            let y = if place.is_some() { free } else { free.max(zero - one).min(one) };
            sink.put(Part::Value, y);
            let Some(knots) = knots else {
                sink.put(Part::Value, y * x);
                continue;
            };
            let (y, last) = (y.max(zero - one).min(one), self.knots.len() - 1);
            let [low, high] =
                [parabola(x, self.knots[2], beyond), parabola(x, self.knots[last - 2], beyond)];
            let square = y * y;
            for term in [square, y * x, y * x * x, square * x, square * y, y * low, y * high] {
                sink.put(Part::Value, term);
            }
            for term in [y, y * x, y * hinge(x, self.knots[last.div_ceil(2)])] {
                sink.put(Part::Hedge, term);
            }
            for &knot in knots {
                sink.put(Part::Value, parabola(y, knot, zero));
                sink.put(Part::Value, hinge(y, knot) * x);
            }
            for &earlier in &majors[..count] {
                sink.put(Part::Value, y * earlier);
            }
            (majors[count], count) = (y, count + 1);
        }
    }

    pub fn judge(&self, level: Level, quote: &Quote, verdict: &mut Verdict) {
        level.dispatch(Judging { spline: self, quote, verdict });
    }

    /// What each of its terms is a part of.
    pub fn parts(&self, level: Level, quote: &Quote) -> Vec<Part> {
        let mut parts = Vec::new();
        level.dispatch(Listing { spline: self, quote, parts: &mut parts });
        parts
    }

    /// Writes each term, times the factor of its part, at one place in its block.
    pub fn expand(
        &self,
        level: Level,
        quote: &Quote,
        factors: &[Row; 3],
        (terms, place): (&mut [Block], usize),
    ) {
        level.dispatch(Expanding { spline: self, quote, factors, terms, place });
    }
}

#[inline(always)]
fn hinge<V: Vector>(x: Pack<V>, knot: f64) -> Pack<V> {
    (x - x.splat(knot)).max(x.splat(0.0))
}

#[inline(always)]
fn parabola<V: Vector>(x: Pack<V>, knot: f64, beyond: Pack<V>) -> Pack<V> {
    let hinge = hinge(x, knot);
    hinge * (hinge + beyond)
}

struct Judging<'a> {
    spline: &'a Spline,
    quote: &'a Quote,
    verdict: &'a mut Verdict,
}

struct Sums<'a, V> {
    coefficients: std::slice::Iter<'a, f64>,
    /// One for each part.
    sums: [Pack<V>; 3],
}

impl<V: Vector> Sink<V> for Sums<'_, V> {
    #[inline(always)]
    fn put(&mut self, part: Part, term: Pack<V>) {
        if let Some(&coefficient) = self.coefficients.next() {
            self.sums[part as usize] =
                term.fused(term.splat(coefficient), self.sums[part as usize]);
        }
    }
}

impl Kernel for Judging<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Self { spline, quote, verdict } = self;
        for part in 0..Pack::<V>::PER_ROW {
            let mut sink = Sums { coefficients: spline.coefficients.iter(), sums: [zero; 3] };
            spline.terms(zero, quote, part, &mut sink);
            let ([value, hedge, bend], most) = (sink.sums, spline.most_hedge);
            value.store(&mut verdict.value, part);
            hedge.max(zero.splat(-most)).min(zero.splat(most)).store(&mut verdict.hedge, part);
            bend.store(&mut verdict.bend, part);
        }
    }
}

struct Listing<'a> {
    spline: &'a Spline,
    quote: &'a Quote,
    parts: &'a mut Vec<Part>,
}

impl<V> Sink<V> for Vec<Part> {
    #[inline(always)]
    fn put(&mut self, part: Part, _: Pack<V>) {
        self.push(part);
    }
}

impl Kernel for Listing<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        self.spline.terms(zero, self.quote, 0, self.parts);
    }
}

struct Expanding<'a> {
    spline: &'a Spline,
    quote: &'a Quote,
    factors: &'a [Row; 3],
    terms: &'a mut [Block],
    place: usize,
}

struct Rows<'a> {
    terms: std::slice::IterMut<'a, Block>,
    factors: &'a [Row; 3],
    place: usize,
    pack: usize,
}

impl<V: Vector> Sink<V> for Rows<'_> {
    #[inline(always)]
    fn put(&mut self, part: Part, term: Pack<V>) {
        if let Some(block) = self.terms.next() {
            let factor = term.load(&self.factors[part as usize], self.pack);
            (term * factor).store(&mut block[self.place % BLOCK_TILES], self.pack);
        }
    }
}

impl Kernel for Expanding<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Self { spline, quote, factors, terms, place } = self;
        for pack in 0..Pack::<V>::PER_ROW {
            spline.terms(
                zero,
                quote,
                pack,
                &mut Rows { terms: terms.iter_mut(), factors, place, pack },
            );
        }
    }
}
