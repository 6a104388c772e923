//! A product that the user has written.

use std::sync::{Arc, Mutex, PoisonError};

use sdmc_script::{Function, Refusal};

use super::fault::Fault;

/// The key that names the file of a product's function.
pub const PAYOFFS: &str = "payoffs";

/// A job's function, which all its points share.
#[derive(Debug)]
pub(crate) struct Script {
    pub function: Arc<Function>,
    /// The key that each of its parameters reads.
    pub keys: Vec<&'static str>,
    /// Kernels cannot return an error, so they leave it here. The job has then failed.
    failure: Mutex<Option<Refusal>>,
}

impl Script {
    pub fn new(function: Arc<Function>, keys: Vec<&'static str>) -> Self {
        Self { function, keys, failure: Mutex::default() }
    }

    /// Notes the error of a path. Only the first is worked out.
    pub fn fail(&self, explain: impl FnOnce() -> Refusal) {
        self.failure.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert_with(explain);
    }

    pub fn failure(&self) -> Option<Fault> {
        self.failure.lock().unwrap_or_else(PoisonError::into_inner).clone().map(Fault::from)
    }
}

impl From<Refusal> for Fault {
    fn from(refusal: Refusal) -> Self {
        Self::new(&[PAYOFFS], refusal.to_string(), refusal.remedy)
    }
}
