//! Which version of the program made some results.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The versions of a program and of its numerics.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Maker {
    /// As `sdmc --version` prints it.
    pub program: String,
    /// As [`sdmc_numerics::VERSION`].
    pub numerics: u32,
}

impl Maker {
    /// This program.
    pub fn ours() -> Self {
        Self { program: crate::VERSION.into(), numerics: sdmc_numerics::VERSION }
    }

    /// The one release whose records do not name their maker.
    pub(super) fn unnamed() -> Self {
        Self { program: "0.1.0".into(), numerics: 2 }
    }
}

impl Default for Maker {
    fn default() -> Self {
        Self::ours()
    }
}

impl fmt::Display for Maker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let program: String = self.program.chars().filter(|c| !c.is_control()).take(40).collect();
        write!(f, "sdmc {program} (numerics {})", self.numerics)
    }
}
