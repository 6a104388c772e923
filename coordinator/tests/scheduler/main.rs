//! Drives the scheduler through its public interface, with no network and no clock.

mod errors;
mod hangs;
mod jobs;
mod leases;
mod losses;
mod rig;
mod scale;
mod simulation;
mod status;
mod stragglers;
