//! The keys that most products have.

use crate::arithmetic::Real;
use crate::terms::{Key, Role, Shape, Terms, Value};

pub(super) const SIDE: Key = Key::required("side", Shape::Word(&["call", "put"]), "\"call\"");

/// Only a spread's may be negative.
pub(super) const STRIKE: Key =
    Key::required("strike", Shape::Real(-1e12, 1e12), "100").playing(Role::Strike);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Side {
    Call,
    Put,
}

impl Side {
    pub(super) fn of(terms: &Terms) -> Self {
        if terms.is(&SIDE, Value::Word("put")) { Self::Put } else { Self::Call }
    }

    #[inline(always)]
    pub fn sign(self) -> f64 {
        if self == Self::Call { 1.0 } else { -1.0 }
    }

    #[inline(always)]
    pub fn opposite(self) -> Self {
        if self == Self::Call { Self::Put } else { Self::Call }
    }

    /// The greater of two prices for a call, and the lesser for a put.
    #[inline(always)]
    pub fn further<T: Real>(self, first: T, second: T) -> T {
        if self == Self::Call { first.larger(second) } else { first.smaller(second) }
    }
}
