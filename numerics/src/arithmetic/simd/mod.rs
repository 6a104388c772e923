//! Run-time choice of instruction set. Lanes are paths, and no operation crosses lanes, so the
//! width of a vector never shows in a result.
//!
//! `pulp` supplies detection and safe intrinsics. The thin [`Vector`] layer over it is ours because
//! identical bits need a multiply-add that is fused at every level, which portable layers leave to
//! the CPU.

mod pack;
mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::fmt;
use std::str::FromStr;

use pack::Pair;
pub(crate) use pack::{Pack, Vector};
#[cfg(target_arch = "x86_64")]
use x86::{Call, Ymm, Zmm};

/// The number of paths that a kernel takes at once.
pub const TILE: usize = 32;

/// One number for each path of a tile.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(align(64))]
pub struct Row(pub [f64; TILE]);

/// A computation to compile once for each level.
///
/// `run` and all that it calls on vectors must be `#[inline(always)]`, closures included: only code
/// inlined into the dispatcher gets its instruction set.
pub(crate) trait Kernel {
    /// `zero` carries the proof that the CPU has the instructions of `V`.
    fn run<V: Vector>(self, zero: Pack<V>);
}

/// An instruction set that this CPU has.
#[derive(Clone, Copy, Debug)]
pub struct Level(Set);

#[derive(Clone, Copy, Debug)]
enum Set {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
}

impl Level {
    /// Every level of this CPU, slowest first.
    pub fn available() -> Vec<Self> {
        let sets = [
            Some(Set::Portable),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(Set::Avx2),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new().map(Set::Avx512),
        ];
        sets.into_iter().flatten().map(Self).collect()
    }

    /// The fastest level of this CPU.
    pub fn best() -> Self {
        Self::available().pop().unwrap_or(Self(Set::Portable))
    }

    /// Being inlined, it puts the kernel in its caller's unit of compilation, and those compile side by side.
    #[inline(always)]
    pub(crate) fn dispatch(self, kernel: impl Kernel) {
        match self.0 {
            Set::Portable => portable::run(kernel, portable::ZEROS.1),
            #[cfg(target_arch = "x86_64")]
            Set::Avx2(cpu) => cpu.vectorize(Call(kernel, Pair([Ymm::zero(cpu); 2]))),
            #[cfg(target_arch = "x86_64")]
            Set::Avx512(cpu) => cpu.vectorize(Call(kernel, Pair([Zmm::zero(cpu); 2]))),
        }
    }

    /// The same on one register, for a kernel whose dual numbers keep the CPU busy without a second. That halves its code.
    #[inline(always)]
    pub(crate) fn dispatch_duals(self, kernel: impl Kernel) {
        match self.0 {
            Set::Portable => portable::run(kernel, portable::ZEROS.0),
            #[cfg(target_arch = "x86_64")]
            Set::Avx2(cpu) => cpu.vectorize(Call(kernel, Ymm::zero(cpu))),
            #[cfg(target_arch = "x86_64")]
            Set::Avx512(cpu) => cpu.vectorize(Call(kernel, Zmm::zero(cpu))),
        }
    }
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.0 {
            Set::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Set::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Set::Avx512(_) => "avx512",
        })
    }
}

impl FromStr for Level {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let levels = Self::available();
        let names: Vec<String> = levels.iter().map(Self::to_string).collect();
        match names.iter().position(|known| known == name) {
            Some(found) => Ok(levels[found]),
            None if name == "auto" => Ok(Self::best()),
            None => Err(format!("this CPU offers auto, {}", names.join(", "))),
        }
    }
}
