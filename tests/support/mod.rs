//! What the tests share.

pub mod chain;
pub mod closed_form;
#[cfg(unix)]
pub mod cluster;
pub mod faulty_store;
pub mod jobs;
pub mod lattice;
pub mod memory;
pub mod sandbox;
pub mod tables;
