//! Runs a tape's instructions, each over a whole tile.

use sdmc_script::{Instruction, Operation};

use crate::arithmetic::{
    EXP_RANGE, Kernel, LEAST_CHANCE, Level, Pack, Real, Row, Vector, normal_density,
    normal_from_density, quantile,
};

/// It is not inlined, so that the kernel is compiled once.
#[inline(never)]
pub(crate) fn interpret(
    level: Level,
    instructions: &[Instruction],
    numbers: &[f64],
    rows: &mut [Row],
) {
    level.dispatch(Interpreter { instructions, numbers, rows });
}

struct Interpreter<'a> {
    instructions: &'a [Instruction],
    numbers: &'a [f64],
    rows: &'a mut [Row],
}

impl Kernel for Interpreter<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let (Self { instructions, numbers, rows }, one) = (self, zero.splat(1.0));
        for &instruction in instructions {
            let (operation, to, from) = match instruction {
                Instruction::Apply { operation, to, from } => {
                    (operation, to as usize, [from[0] as usize, from[1] as usize, from[2] as usize])
                }
                Instruction::Fill { to, number } => {
                    let (value, row) =
                        (zero.splat(numbers[number as usize]), &mut rows[to as usize]);
                    for part in 0..Pack::<V>::PER_ROW {
                        value.store(row, part);
                    }
                    continue;
                }
            };
            // One test here spares one for each pack.
            assert!(to.max(from[0]).max(from[1]).max(from[2]) < rows.len());
            macro_rules! each {
                (|$($operand:ident),*| $value:expr) => {
                    for part in 0..Pack::<V>::PER_ROW {
                        let mut places = from.iter();
                        $(let $operand = zero.load(&rows[*places.next().unwrap_or(&0)], part);)*
                        $value.store(&mut rows[to], part);
                    }
                };
            }
            // The vector form within its range, and the plain one on any path that is outside.
            macro_rules! within {
                ($low:expr, $high:expr, $function:expr) => {{
                    let (low, high, mut outside) = (zero.splat($low), zero.splat($high), zero);
                    for part in 0..Pack::<V>::PER_ROW {
                        let x = zero.load(&rows[from[0]], part);
                        outside = low.blend_less(x, x.blend_less(high, outside, one), one);
                    }
                    let given = zero.any_less(outside).then_some(&rows[from[0]]).copied();
                    each!(|x| $function(x));
                    if let Some(given) = given {
                        mend(operation, &given, $low..$high, &mut rows[to]);
                    }
                }};
            }
            match operation {
                Operation::Add => each!(|a, b| a + b),
                Operation::Subtract => each!(|a, b| a - b),
                Operation::Multiply | Operation::And => each!(|a, b| a * b),
                Operation::Divide => each!(|a, b| a / b),
                Operation::MultiplyAdd => each!(|a, b, c| a.fused(b, c)),
                Operation::Min => each!(|a, b| a.min(b)),
                Operation::Max => each!(|a, b| a.max(b)),
                Operation::Less => each!(|a, b| a.blend_less(b, one, zero)),
                Operation::Not => each!(|a| one - a),
                Operation::Select => each!(|a, b, c| zero.blend_less(a, b, c)),
                Operation::Sqrt => each!(|a| a.root()),
                Operation::Density => each!(|a| normal_density(a)),
                Operation::Distribution => each!(|a, b| normal_from_density(a, b)),
                Operation::Exp => within!(-EXP_RANGE, EXP_RANGE, Real::exp),
                Operation::Log => within!(f64::MIN_POSITIVE, f64::MAX, Real::ln),
                Operation::Quantile => within!(LEAST_CHANCE, 1.0 - LEAST_CHANCE, quantile),
                _ => rows[to] = path_by_path(operation, &rows[from[0]], &rows[from[1]]),
            }
        }
    }
}

#[inline(never)]
fn path_by_path(operation: Operation, a: &Row, b: &Row) -> Row {
    Row(std::array::from_fn(|lane| operation.of([a.0[lane], b.0[lane], 0.0])))
}

#[inline(never)]
fn mend(operation: Operation, given: &Row, range: std::ops::Range<f64>, results: &mut Row) {
    for (&x, result) in given.0.iter().zip(&mut results.0) {
        if !(range.start < x && x < range.end) {
            *result = operation.of([x, 0.0, 0.0]);
        }
    }
}
