//! Whether 95% intervals hold the true value 95% of the time.

mod desk;
mod jumps;
mod methods;
mod models;
mod rare;
mod short_paths;
mod sweeps;
