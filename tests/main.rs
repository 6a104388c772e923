//! End-to-end tests: of the binary, and of the same tasks over a store in memory.

#![expect(clippy::unwrap_used, reason = "a test's support code may panic too")]

mod bad_input;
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
mod greeks;
mod models;
mod order;
mod papers;
mod reference;
mod resume;
mod same_bytes;
mod scenarios;
mod steps;
mod store_faults;
mod store_format;
mod support;
mod target;
mod tilt;
