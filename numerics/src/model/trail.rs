//! What a walk leaves behind for adjoints: where it read its local vols and its rate, and how much each mattered.

use std::ops::Range;

use crate::arithmetic::{Cell, Node};

/// With one of these, a walk's slopes are [taped](crate::arithmetic::Taped).
#[derive(Clone, Default)]
pub(crate) struct Trail {
    /// The asset whose vols count.
    pub asset: usize,
    /// The deviation of a normal term that each interval is said to have added, and that was 0 as drawn. A payoff's mean
    /// over it has no jump.
    pub blur: f64,
    /// Whether the path is watched between its dates, so that the steps' variances count.
    pub is_watched: bool,
    pub touches: Vec<Touch>,
    /// Where the rate mattered, if that is wanted.
    pub accruals: Option<Vec<Accrual>>,
}

/// A number's slope by the interest of each of some steps, on one pack. One past the last is the wait for the payment.
#[derive(Clone)]
pub(crate) struct Accrual {
    pub steps: Range<usize>,
    pub part: usize,
    pub node: Node,
    pub slope: Cell,
}

/// One reading of the vol, on one pack.
#[derive(Clone)]
pub(crate) struct Touch {
    pub step: usize,
    /// The pack's place in its row.
    pub part: usize,
    pub spot: Cell,
    /// A result of the step, and its slope by that vol.
    pub node: Node,
    pub slope: Cell,
}
