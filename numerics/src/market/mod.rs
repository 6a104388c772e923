//! What a contract and a model have in common: dates, curves, and how assets make up an underlying.

mod lags;
mod own_dates;
mod piecewise;
mod statistic;
mod stepping;
mod timeline;
mod underlying;

pub(crate) use lags::Lags;
pub(crate) use own_dates::OwnDates;
pub(crate) use piecewise::Piecewise;
pub(crate) use statistic::Statistic;
pub(crate) use stepping::{Clock, Stepping};
pub(crate) use timeline::{Date, Interval, MATURITY, Purpose, Schedule, Timeline};
pub(crate) use underlying::{UNDERLYING, Underlying, WEIGHTS};
