//! Where the searches of a job's fits have ended. A search is made once, for all assets with the same quotes, and another
//! process can be told its end.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// Past this many, no more are kept.
const MOST_KEPT: usize = 16_384;

/// The end of one search.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Solution {
    /// In the terms of the method.
    pub state: Vec<f64>,
    /// The model's vol less each quote. Only today's fit keeps them.
    pub misses: Vec<f64>,
}

/// By the bits of all that a search depends on.
type Ends = BTreeMap<Vec<u64>, Arc<OnceLock<Solution>>>;

/// Its clones share what they learn. It changes no result, so any two are equal.
#[derive(Clone, Debug, Default)]
pub struct Solutions(Arc<Mutex<Ends>>);

impl Solutions {
    fn ends(&self) -> MutexGuard<'_, Ends> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether no search has been made.
    pub fn is_empty(&self) -> bool {
        self.ends().is_empty()
    }

    pub(crate) fn of(&self, problem: Vec<u64>, search: impl FnOnce() -> Solution) -> Solution {
        let mut ends = self.ends();
        let end = match ends.len() < MOST_KEPT {
            true => ends.entry(problem).or_default().clone(),
            false => ends.get(&problem).cloned().unwrap_or_default(),
        };
        drop(ends);
        end.get_or_init(search).clone()
    }
}

impl PartialEq for Solutions {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Solutions {}

impl Serialize for Solutions {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let ends = self.ends();
        serializer.collect_seq(ends.iter().filter_map(|(problem, end)| Some((problem, end.get()?))))
    }
}

impl<'de> Deserialize<'de> for Solutions {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let ends = Vec::<(Vec<u64>, Solution)>::deserialize(deserializer)?.into_iter();
        let ends = ends.map(|(problem, end)| (problem, Arc::new(end.into())));
        Ok(Self(Arc::new(Mutex::new(ends.collect()))))
    }
}
