//! The operations, and what each gives for one path. They use `libm`, whose bits are the same everywhere.

/// Past this many standard deviations the normal density counts as zero, as it does on vectors.
const NORMAL_RANGE: f64 = 12.0;

/// An operation on up to three numbers. A condition is 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "most are named as in `math`")]
pub enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// a · b + c, rounded once.
    MultiplyAdd,
    /// a if it is the lesser, and else b.
    Min,
    Max,
    Less,
    And,
    Not,
    /// b if a holds, and else c.
    Select,
    Exp,
    Log,
    Sqrt,
    /// The standard normal density.
    Density,
    /// The standard normal distribution function of a, whose density b is.
    Distribution,
    /// Its inverse.
    Quantile,
    Power,
    /// With the sign of the divisor, as Python's `%`.
    Remainder,
    /// a to b decimals, with a tie going to the even one.
    Round,
    Floor,
    Acos,
    Asin,
    Atan,
    Cos,
    Cosh,
    Erf,
    Erfc,
    Expm1,
    Log10,
    Log1p,
    Log2,
    Sin,
    Sinh,
    Tan,
    Tanh,
}

impl Operation {
    pub(crate) fn arity(self) -> usize {
        use Operation::*;
        match self {
            MultiplyAdd | Select => 3,
            Add | Subtract | Multiply | Divide | Min | Max | Less | And | Distribution | Power
            | Remainder | Round => 2,
            _ => 1,
        }
    }

    /// Whether its value jumps as its operands move.
    pub(crate) fn jumps(self) -> bool {
        matches!(self, Self::Less | Self::Remainder | Self::Round | Self::Floor)
    }

    /// Its value on one path.
    pub fn of(self, [a, b, c]: [f64; 3]) -> f64 {
        let pick = |holds: bool, then: f64, otherwise: f64| if holds { then } else { otherwise };
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply | Self::And => a * b,
            Self::Divide => a / b,
            Self::MultiplyAdd => libm::fma(a, b, c),
            Self::Min => pick(a < b, a, b),
            Self::Max => pick(a > b, a, b),
            Self::Less => pick(a < b, 1.0, 0.0),
            Self::Not => 1.0 - a,
            Self::Select => pick(0.0 < a, b, c),
            Self::Exp => libm::exp(a),
            Self::Log => libm::log(a),
            Self::Sqrt => libm::sqrt(a),
            Self::Density if a.abs() >= NORMAL_RANGE => 0.0,
            Self::Density => libm::exp(-0.5 * a * a) / libm::sqrt(std::f64::consts::TAU),
            Self::Distribution => 0.5 * libm::erfc(-a * std::f64::consts::FRAC_1_SQRT_2),
            Self::Quantile => quantile(a),
            Self::Power => libm::pow(a, b),
            Self::Remainder => {
                let rest = libm::fmod(a, b);
                pick(rest != 0.0 && (rest < 0.0) != (b < 0.0), rest + b, rest)
            }
            Self::Round => round(a, b),
            Self::Floor => libm::floor(a),
            Self::Acos => libm::acos(a),
            Self::Asin => libm::asin(a),
            Self::Atan => libm::atan(a),
            Self::Cos => libm::cos(a),
            Self::Cosh => libm::cosh(a),
            Self::Erf => libm::erf(a),
            Self::Erfc => libm::erfc(a),
            Self::Expm1 => libm::expm1(a),
            Self::Log10 => libm::log10(a),
            Self::Log1p => libm::log1p(a),
            Self::Log2 => libm::log2(a),
            Self::Sin => libm::sin(a),
            Self::Sinh => libm::sinh(a),
            Self::Tan => libm::tan(a),
            Self::Tanh => libm::tanh(a),
        }
    }
}

/// Python rounds the exact value, so 2.675, which is a little less than it looks, goes to 2.67.
fn round(value: f64, decimals: f64) -> f64 {
    let scale = libm::pow(10.0, decimals.abs().min(300.0));
    if decimals < 0.0 {
        return libm::rint(value / scale) * scale;
    }
    let scaled = value * scale;
    if scaled.abs() >= (1u64 << 53) as f64 {
        return value;
    }
    let (whole, lost) = (libm::rint(scaled), libm::fma(value, scale, -scaled));
    let looks_tied = (scaled - whole).abs() == 0.5 && lost != 0.0;
    (if looks_tied { scaled + 0.5f64.copysign(lost) } else { whole }) / scale
}

/// Newton's steps on ln Φ, which is concave, from the tail's first approximation.
fn quantile(chance: f64) -> f64 {
    let tail = chance.min(1.0 - chance);
    let step = |z: f64, _| {
        let [density, below] =
            [Operation::Density, Operation::Distribution].map(|of| of.of([z, 0.0, 0.0]));
        z - libm::log(below / tail) * below / density
    };
    (0..6).fold(-libm::sqrt(-2.0 * libm::log(2.0 * tail)), step).copysign(chance - 0.5)
}
