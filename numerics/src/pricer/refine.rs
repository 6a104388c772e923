//! The shocks of the same path in steps half as long, for measuring the steps' bias and for removing it.
//!
//! A step's shock z and a further draw y become (z + y) / √2 and (z − y) / √2. The further draws follow a
//! path's own, so asking for them changes neither the database nor any other estimate.

use std::f64::consts::FRAC_1_SQRT_2;

use crate::point::Simulation;
use crate::simd::{Row, TILE};

/// For each halving and each driver: its rows before, and whether they are split.
pub(super) struct Refinement(Vec<Vec<(usize, bool)>>);

impl Refinement {
    pub fn new(simulation: &Simulation) -> Self {
        let halving = |level: u32| {
            let [coarse, fine] =
                [level, level + 1].map(|level| simulation.refined(level).drivers());
            let sizes = coarse
                .iter()
                .zip(&fine)
                .map(|(coarse, fine)| (coarse.times.len(), fine.times.len()));
            sizes.map(|(coarse, fine)| (coarse, fine > coarse)).collect()
        };
        Self((0..simulation.dates.refinement).map(halving).collect())
    }

    pub fn apply<'a>(&self, shocks: &'a [Row], [fine, coarse]: &'a mut [Vec<Row>; 2]) -> &'a [Row] {
        let Some(first) = self.0.first() else { return shocks };
        let (own, further) = shocks.split_at(first.iter().map(|(rows, _)| rows).sum());
        let mut further = further.iter();
        fine.clear();
        fine.extend_from_slice(own);
        for drivers in &self.0 {
            std::mem::swap(fine, coarse);
            fine.clear();
            let mut rest = &coarse[..];
            for &(count, is_split) in drivers {
                let rows;
                (rows, rest) = rest.split_at(count);
                if !is_split {
                    fine.extend_from_slice(rows);
                    continue;
                }
                for (whole, other) in rows.iter().zip(&mut further) {
                    let half = |sign: f64| {
                        Row(std::array::from_fn::<_, TILE, _>(|lane| {
                            (whole.0[lane] + sign * other.0[lane]) * FRAC_1_SQRT_2
                        }))
                    };
                    fine.extend([half(1.0), half(-1.0)]);
                }
            }
        }
        fine
    }
}
