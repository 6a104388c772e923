//! Takes the values off a tape's rows.

use crate::arithmetic::{Kernel, Pack, Row, Vector};

/// Hands out a tape's values, and says whether any path has failed or has a value that is no number.
pub(super) struct Delivery<'a> {
    /// The rows of the values, and then that of the failures.
    pub outputs: &'a [usize],
    /// A value's place among those, and the row that it goes to.
    pub picks: &'a [(usize, usize)],
    pub rows: &'a [Row],
    pub values: &'a mut [Row],
    pub has_failed: &'a mut bool,
}

impl Kernel for Delivery<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        for part in 0..Pack::<V>::PER_ROW {
            let mut failed = zero.load(&self.rows[self.outputs[self.outputs.len() - 1]], part);
            for &(output, row) in self.picks {
                let value = zero.load(&self.rows[self.outputs[output]], part);
                failed = value.fused(zero, failed);
                // Adding zero turns −0 into 0, which must not sort apart.
                (value + zero).store(&mut self.values[row], part);
            }
            let one = zero.splat(1.0);
            *self.has_failed |= zero.any_less(failed.blend_less(one, zero, one));
        }
    }
}
