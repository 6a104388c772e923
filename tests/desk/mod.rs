//! The commands around a run: results, reports, examples and the upkeep of a store.
