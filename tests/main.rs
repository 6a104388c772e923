//! End-to-end tests: of the binary, and of the same tasks over a store in memory.

#![expect(clippy::unwrap_used, reason = "a test's support code may panic too")]

mod bad_input;
mod barriers;
mod books;
mod bounds;
#[cfg(unix)]
mod cluster;
mod commands;
mod compound;
mod coverage;
mod desk;
mod engine;
mod estimators;
mod exercise;
mod exotic;
mod expiry;
mod greeks;
mod layers;
mod mechanics;
mod models;
mod order;
mod papers;
mod reference;
#[cfg(unix)]
mod release;
mod resident;
mod resume;
mod same_bytes;
mod scenarios;
mod scripts;
mod smoothing;
mod spreads;
mod steps;
mod store_faults;
mod store_format;
mod support;
mod target;
mod tilt;
