//! Adjoint differentiation: numbers that record how they were made, so that one sweep back gives a value's
//! derivatives by all of them.
//!
//! Written by hand because the numbers are SIMD registers. The record is the thread's, so that the code which is generic
//! over numbers needs no further argument.

use std::cell::RefCell;
use std::ops::{Add, Mul, Sub};

use super::dual::{Dual, Real, apart};
use super::simd::{Kernel, Level, Pack, Row, Vector};
use super::slopes::{DIRECTIONS, PathNumber, Sloped, SlopedRows};

/// The lanes of one pack, at any level.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(crate) struct Cell(pub [f64; Self::LANES]);

impl Cell {
    pub const LANES: usize = 16;

    #[inline(always)]
    pub fn of<V: Vector>(pack: Pack<V>) -> Self {
        let mut cell = Self::default();
        pack.write(&mut cell.0);
        cell
    }
}

/// A recorded number. That of all constants is 0.
pub(crate) type Node = u32;

#[derive(Default)]
struct Record {
    last: Node,
    /// A node, and one that it was made from.
    edges: Vec<[Node; 2]>,
    /// For each of those, the slope of the first by the second.
    slopes: Vec<Cell>,
}

thread_local! {
    static RECORD: RefCell<Record> = RefCell::default();
}

#[inline(never)]
fn record(operands: &[(Node, Cell)]) -> Node {
    RECORD.with_borrow_mut(|record| {
        record.last += 1;
        for (operand, slope) in operands.iter().filter(|(operand, _)| *operand != 0) {
            record.edges.push([record.last, *operand]);
            record.slopes.push(*slope);
        }
        record.last
    })
}

/// A pack of numbers, with its place in the record. In [`SlopedRows`] that place is in the first row of slopes.
#[derive(Clone, Copy)]
pub(crate) struct Taped<V> {
    pub value: Pack<V>,
    pub node: Node,
}

impl<V: Vector> Taped<V> {
    #[inline(always)]
    fn fixed(value: Pack<V>) -> Self {
        Self { value, node: 0 }
    }

    /// A number that depends on this one by `slope`, and on more that the record does not know.
    #[inline(always)]
    pub fn leading_to(self, value: Pack<V>, slope: Pack<V>) -> Self {
        Self { value, node: record(&[(self.node, Cell::of(slope))]) }
    }

    /// A function of two numbers, with its slope by each.
    #[inline(always)]
    fn of(value: Pack<V>, (a, by_a): (Self, Pack<V>), (b, by_b): (Self, Pack<V>)) -> Self {
        let node = apart!(
            value,
            match a.node | b.node {
                0 => 0,
                _ => record(&[(a.node, Cell::of(by_a)), (b.node, Cell::of(by_b))]),
            }
        );
        Self { value, node }
    }

    #[inline(always)]
    fn chain(self, Dual { value, slopes: [slope] }: Dual<Pack<V>, 1>) -> Self {
        if self.node == 0 { Self::fixed(value) } else { self.leading_to(value, slope) }
    }

    #[inline(always)]
    fn variable(self) -> Dual<Pack<V>, 1> {
        Dual::variable(self.value, 0)
    }

    /// The same plus a constant.
    #[inline(always)]
    fn at(self, value: Pack<V>) -> Self {
        Self { value, ..self }
    }
}

impl<V: Vector> Add for Taped<V> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let (value, one) = (self.value + other.value, self.value.splat(1.0));
        match (self.node, other.node) {
            (node, 0) | (0, node) => Self { value, node },
            _ => Self::of(value, (self, one), (other, one)),
        }
    }
}

impl<V: Vector> Sub for Taped<V> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        let value = self.value - other.value;
        match other.node {
            0 => self.at(value),
            _ => Self::of(value, (self, value.splat(1.0)), (other, value.splat(-1.0))),
        }
    }
}

impl<V: Vector> Mul for Taped<V> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self::of(self.value * other.value, (self, other.value), (other, self.value))
    }
}

/// Takes the slope of each of these functions from a dual number.
macro_rules! by_duals {
    ($($name:ident),*) => {$(
        #[inline(always)]
        fn $name(self) -> Self {
            self.chain(self.variable().$name())
        }
    )*};
}

impl<V: Vector> Real for Taped<V> {
    type Base = Pack<V>;

    by_duals!(recip, sqrt, exp, ln, mills);

    #[inline(always)]
    fn base(self) -> Pack<V> {
        self.value
    }

    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self::fixed(self.value.splat(value))
    }

    #[inline(always)]
    fn scale(self, factor: Pack<V>) -> Self {
        self.chain(Dual { value: self.value * factor, slopes: [factor] })
    }

    #[inline(always)]
    fn scale_add(self, factor: Pack<V>, addend: Self) -> Self {
        let value = self.value.fused(factor, addend.value);
        Self::of(value, (self, factor), (addend, factor.splat(1.0)))
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, addend: Self) -> Self {
        (self * factor + addend).at(self.value.fused(factor.value, addend.value))
    }

    #[inline(always)]
    fn normal(self) -> (Self, Self) {
        let (below, density) = self.variable().normal();
        (self.chain(below), self.chain(density))
    }

    #[inline(always)]
    fn if_less(left: Pack<V>, right: Pack<V>, then: Self, otherwise: Self) -> Self {
        let (zero, one) = (left.splat(0.0), left.splat(1.0));
        let holds = left.blend_less(right, one, zero);
        let value = left.blend_less(right, then.value, otherwise.value);
        Self::of(value, (then, holds), (otherwise, one - holds))
    }

    #[inline(always)]
    fn apart<R>(like: Pack<V>, work: impl FnOnce() -> R) -> R {
        like.apart(work)
    }

    #[inline(always)]
    fn any_less(left: Pack<V>, right: Pack<V>) -> bool {
        left.any_less(right)
    }
}

impl<V: Vector> PathNumber<V> for Taped<V> {
    #[inline(always)]
    fn broadcast(zero: Pack<V>, coefficient: &Sloped<f64>) -> Self {
        Self::fixed(zero.splat(coefficient.value))
    }

    #[inline(always)]
    fn with_value(self, value: Pack<V>) -> Self {
        self.at(value)
    }

    #[inline(always)]
    fn fetch(zero: Pack<V>, rows: &SlopedRows, part: usize) -> Self {
        Self { value: zero.load(&rows[0], part), node: rows[1].0[part] as Node }
    }

    #[inline(always)]
    fn keep(self, rows: &mut SlopedRows, part: usize) {
        self.value.store(&mut rows[0], part);
        rows[1].0[part] = f64::from(self.node);
    }

    #[inline(always)]
    fn scatter(self, rows: &mut [Row], places: &[Option<usize>; 1 + DIRECTIONS], part: usize) {
        self.value.scatter(rows, places, part);
        if let Some(row) = places[1] {
            rows[row].0[part] = f64::from(self.node);
        }
    }
}

/// The derivative of one value by each recorded number.
#[derive(Default)]
pub(crate) struct Adjoints(Vec<Cell>);

impl Adjoints {
    /// Empties the thread's record, and sweeps back through it. Each of `seeds` has a row of nodes, as [`Taped`] keeps
    /// them, and the value's derivatives by those.
    pub fn sweep(&mut self, level: Level, seeds: &[[&Row; 2]]) {
        RECORD.with_borrow_mut(|record| {
            self.0.clear();
            self.0.resize(record.last as usize + 1, Cell::default());
            level.dispatch(Sweep { record, seeds, adjoints: &mut self.0 });
            record.last = 0;
            record.edges.clear();
            record.slopes.clear();
        });
    }

    pub fn of(&self, node: Node) -> &Cell {
        &self.0[node as usize]
    }
}

struct Sweep<'a> {
    record: &'a Record,
    seeds: &'a [[&'a Row; 2]],
    adjoints: &'a mut [Cell],
}

impl Kernel for Sweep<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        for [nodes, slopes] in self.seeds {
            for part in 0..Pack::<V>::PER_ROW {
                let Cell(adjoint) = &mut self.adjoints[nodes.0[part] as usize];
                (zero.read(adjoint) + zero.load(slopes, part)).write(adjoint);
            }
        }
        let least = zero.splat(f64::MIN_POSITIVE);
        for ([node, operand], slope) in self.record.edges.iter().zip(&self.record.slopes).rev() {
            let own = zero.read(&self.adjoints[*node as usize].0);
            // What a path did not choose may have a slope that is no number.
            let term = own.size().blend_less(least, zero, own * zero.read(&slope.0));
            let Cell(adjoint) = &mut self.adjoints[*operand as usize];
            (zero.read(adjoint) + term).write(adjoint);
        }
    }
}
