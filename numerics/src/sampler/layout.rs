//! Which draws a path has, and on which dates.

/// One sequence of a path's standard normal draws.
pub(crate) struct Driver {
    pub noise: Noise,
    /// The end of each draw's step.
    pub times: Vec<f64>,
}

/// What a driver's draws stand for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Noise {
    /// A Brownian motion that moves a spot alone.
    Spot,
    /// One that moves anything else, such as a rate or a volatility.
    Factor,
    /// Independent draws for what happens within a step.
    Spare,
}

/// A path's draws: those of each driver in turn, and then any further ones.
pub(crate) struct Layout {
    pub drivers: Vec<Driver>,
    /// Their number, the further ones included.
    pub draws: usize,
    /// Whether the very first draw gets a coordinate to itself, as much that is computed ignores it.
    pub sets_first_apart: bool,
}

/// The draws of some drivers together.
pub(crate) fn count_draws(drivers: &[Driver]) -> usize {
    drivers.iter().map(|driver| driver.times.len()).sum()
}
