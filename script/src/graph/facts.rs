//! What is known of a node without its value.

use super::input::{Datum, Input};
use super::operation::Operation;

/// When a value is first known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Stage {
    /// From the arguments, while the script is compiled.
    Known,
    /// From today's prices.
    Today,
    Path,
}

/// The signs that a value may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Signs([bool; 3]);

impl Signs {
    pub const ANY: Self = Self([true; 3]);
    pub const POSITIVE: Self = Self([false, false, true]);
    pub const NEGATIVE: Self = Self([true, false, false]);
    const NOT_NEGATIVE: Self = Self([false, true, true]);

    /// Those of a number and the numbers near it.
    pub fn near(value: f64) -> Self {
        if value == 0.0 { Self::ANY } else { Self::of(value) }
    }

    fn of(value: f64) -> Self {
        if value.is_nan() { Self::ANY } else { Self([value < 0.0, value == 0.0, value > 0.0]) }
    }

    pub fn may_be_negative(self) -> bool {
        self.0[0]
    }

    pub fn may_be_positive(self) -> bool {
        self.0[2]
    }

    /// A few numbers that show all that a sum or a product can do with these signs.
    fn examples(self) -> impl Iterator<Item = f64> {
        let all = [(0, -2.0), (0, -1.0), (1, 0.0), (2, 1.0), (2, 2.0)];
        all.into_iter().filter(move |&(place, _)| self.0[place]).map(|(_, value)| value)
    }

    fn or(self, other: Self) -> Self {
        Self(std::array::from_fn(|place| self.0[place] || other.0[place]))
    }

    fn combined(self, other: Self, operation: Operation) -> Self {
        let pairs = self.examples().flat_map(|a| other.examples().map(move |b| [a, b, 0.0]));
        pairs.map(|pair| Self::of(operation.of(pair))).reduce(Self::or).unwrap_or(Self::ANY)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Facts {
    pub stage: Stage,
    pub signs: Signs,
    /// Whether it is 0 or 1.
    pub is_condition: bool,
    /// Whether it may come from an infinity that the script or the job wrote.
    pub is_unbounded: bool,
    /// Whether it jumps from path to path, and whether it or its slope does.
    pub jumps: bool,
    pub is_rough: bool,
    /// The first and the last date whose prices it reads.
    pub dates: Option<(u32, u32)>,
}

impl Facts {
    const PLAIN: Self = Self {
        stage: Stage::Known,
        signs: Signs::ANY,
        is_condition: false,
        is_unbounded: false,
        jumps: false,
        is_rough: false,
        dates: None,
    };

    pub(super) fn of_constant(value: f64) -> Self {
        Self {
            signs: Signs::of(value),
            is_condition: value == 0.0 || value == 1.0,
            is_unbounded: value.is_infinite(),
            ..Self::PLAIN
        }
    }

    pub(super) fn of_input(input: Input) -> Self {
        let (Input::Datum(datum) | Input::Slope(_, datum)) = input else { return Self::PLAIN };
        let is_positive =
            matches!(input, Input::Datum(Datum::Unit | Datum::AssetToday(_) | Datum::Discount(_)));
        let date = datum.date().filter(|_| !matches!(datum, Datum::Discount(_)));
        Self {
            stage: if datum.date().is_some() { Stage::Path } else { Stage::Today },
            signs: if is_positive { Signs::POSITIVE } else { Signs::ANY },
            is_rough: matches!(datum, Datum::Extreme(..)),
            dates: date.map(|date| (date as u32, date as u32)),
            ..Self::PLAIN
        }
    }

    pub(super) fn of_operation(operation: Operation, operands: [Self; 3]) -> Self {
        use Operation::*;
        let [a, b, c] = operands;
        let stage = a.stage.max(b.stage).max(c.stage);
        let any = |of: fn(&Self) -> bool| operands.iter().any(of);
        let is_condition = matches!(operation, Less | And | Not)
            || (operation == Select && b.is_condition && c.is_condition);
        let is_unbounded = !is_condition && any(|facts| facts.is_unbounded);
        let signs = match operation {
            _ if is_condition => Signs::NOT_NEGATIVE,
            // These can take an infinity to zero.
            Divide | Exp | Power if is_unbounded => Signs::ANY,
            Add | Subtract | Multiply | Min | Max => a.signs.combined(b.signs, operation),
            Divide => a.signs.combined(b.signs, Multiply),
            Select => b.signs.or(c.signs),
            Exp | Cosh => Signs::POSITIVE,
            Sqrt | Power if a.signs == Signs::POSITIVE => Signs::POSITIVE,
            Sqrt => Signs::NOT_NEGATIVE,
            _ => Signs::ANY,
        };
        let jumps = any(|facts| facts.jumps) || (stage == Stage::Path && operation.jumps());
        let has_kink = stage == Stage::Path && matches!(operation, Min | Max);
        let spans = operands.iter().filter_map(|facts| facts.dates);
        Self {
            stage,
            signs,
            is_condition,
            is_unbounded,
            jumps,
            is_rough: jumps || has_kink || any(|facts| facts.is_rough),
            dates: spans.reduce(|(first, last), other| (first.min(other.0), last.max(other.1))),
        }
    }
}
