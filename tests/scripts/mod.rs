//! Payoffs that are written in Python.

mod cash_flows;
mod errors;
mod formulas;
mod travel;
mod twins;
