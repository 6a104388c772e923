//! What a job's results say beside their estimates.

use serde::Serialize;

use super::axis::digest;
use super::{Caveat, Grid};

/// It changes no estimate, but two jobs that differ in it have different results.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Remarks {
    /// Doubts about the input.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub caveats: Vec<Caveat>,
    /// The columns of shocks, each with a digest of its amounts: an axis may list only where they lead.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    shocks: Vec<(String, String)>,
}

impl Remarks {
    pub(super) fn new(caveats: Vec<Caveat>, grid: &Grid) -> Self {
        let shocks = grid.axes().iter().filter_map(|axis| {
            let (shock, amounts) = axis.shocks()?;
            Some((shock.column(axis.name), digest(amounts)))
        });
        Self { caveats, shocks: shocks.collect() }
    }
}
