//! An asset's implied vols, and the fits that have been made to them.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use serde::{Serialize, Serializer};

use super::fault::Fault;
use super::solutions::{Solution, Solutions};
use super::value::Value;
use crate::arithmetic::Matrix;

/// Past this many fits, or this many responses, one set of quotes forgets them all.
const MOST_KEPT: (usize, usize) = (4096, 128);

/// The Black vol of one European option, on its forward.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Quote {
    /// In years from today.
    pub expiry: f64,
    /// A price.
    pub strike: f64,
    /// A fraction a year.
    pub vol: f64,
}

/// Implied vols, which a sweep moves together.
#[derive(Clone, Debug)]
pub struct Quotes {
    scale: f64,
    shift: f64,
    /// The place of one that has moved by itself, and how far.
    nudge: (usize, f64),
    /// The place of one of the fit's unknowns that is moved after it, and how far.
    pub(crate) stray: Option<(usize, f64)>,
    shared: Arc<Shared>,
}

/// The keys that a fit gives its model.
pub(crate) type Fitted = Result<Vec<(&'static str, Value)>, Fault>;

/// The bits of all that a fit depends on, beside the quotes as they were given.
type Setting = Vec<u64>;

#[derive(Debug)]
struct Shared {
    /// By expiry, and then by strike.
    list: Vec<Quote>,
    digest: u128,
    /// The least and the greatest vol.
    range: [f64; 2],
    today: OnceLock<Today>,
    solutions: Solutions,
    others: Kept<Fitted>,
    responses: Kept<Result<Arc<Response>, Fault>>,
}

/// What has been made for each setting.
type Kept<T> = Mutex<HashMap<Setting, Arc<OnceLock<T>>>>;

/// `make` is asked only once for a setting.
fn kept<T: Clone>(all: &Kept<T>, most: usize, setting: Setting, make: impl FnOnce() -> T) -> T {
    let mut all = all.lock().unwrap_or_else(PoisonError::into_inner);
    if all.len() >= most && !all.contains_key(&setting) {
        all.clear();
    }
    let one = all.entry(setting).or_default().clone();
    drop(all);
    one.get_or_init(make).clone()
}

/// How a fit follows its quotes: the slope of each of its unknowns by each quote. For local vols, the unknowns are the
/// logarithms of the vols at the knots.
pub(crate) type Response = Matrix;

/// The fit in today's market. Every other starts from it, and so does not depend on which were made before.
#[derive(Debug)]
pub(crate) struct Today {
    pub spot: f64,
    pub setting: Setting,
    pub fitted: Fitted,
    /// In the terms of the method.
    pub state: Vec<f64>,
}

impl Quotes {
    /// The list must not be empty. `hash` gets it in order.
    pub fn new(
        mut list: Vec<Quote>,
        hash: impl FnOnce(&[Quote]) -> u128,
        solutions: Solutions,
    ) -> Self {
        list.sort_by_key(|quote| [quote.expiry, quote.strike, quote.vol].map(f64::to_bits));
        let digest = hash(&list);
        let vols = || list.iter().map(|quote| quote.vol);
        let range = [vols().fold(f64::MAX, f64::min), vols().fold(0.0, f64::max)];
        let (today, others, responses) = Default::default();
        Self {
            scale: 1.0,
            shift: 0.0,
            nudge: (0, 0.0),
            stray: None,
            shared: Shared { list, digest, range, today, solutions, others, responses }.into(),
        }
    }

    pub(crate) fn list(&self) -> Vec<Quote> {
        let moved = |quote: &Quote| Quote { vol: quote.vol * self.scale + self.shift, ..*quote };
        let mut list: Vec<Quote> = self.shared.list.iter().map(moved).collect();
        list[self.nudge.0].vol += self.nudge.1;
        list
    }

    /// One of them, as it was given.
    pub(crate) fn given(&self, place: usize) -> Quote {
        self.shared.list[place]
    }

    /// The numbers that say how it has moved.
    pub(crate) fn moves(&self) -> [f64; 4] {
        [self.scale, self.shift, self.nudge.0 as f64, self.nudge.1]
    }

    pub(super) fn nudged(&self, place: usize, step: f64) -> Self {
        Self { nudge: (place, step), ..self.clone() }
    }

    pub(super) fn strayed(&self, place: usize, step: f64) -> Self {
        Self { stray: Some((place, step)), ..self.clone() }
    }

    pub(crate) fn extremes(&self) -> [f64; 2] {
        let moved = |vol: f64| vol * self.scale + self.shift;
        let ([least, most], own) =
            (self.shared.range.map(moved), moved(self.shared.list[self.nudge.0].vol));
        [least.min(own + self.nudge.1), most.max(own + self.nudge.1)]
    }

    pub(super) fn moved(&self, scale: f64, shift: f64) -> Self {
        Self { scale: self.scale * scale, shift: self.shift * scale + shift, ..self.clone() }
    }

    pub(crate) fn today(&self) -> &OnceLock<Today> {
        &self.shared.today
    }

    /// The end of a search on them, for a `problem` that has all else that it depends on.
    pub(crate) fn solution(&self, problem: Setting, search: impl FnOnce() -> Solution) -> Solution {
        let digest = [self.shared.digest as u64, (self.shared.digest >> 64) as u64];
        self.shared.solutions.of([&digest[..], &problem].concat(), search)
    }

    /// The fit in a setting, which `make` is asked for only once.
    pub(crate) fn fit(&self, setting: Setting, make: impl FnOnce() -> Fitted) -> Fitted {
        kept(&self.shared.others, MOST_KEPT.0, setting, make)
    }

    /// The same for its response.
    pub(crate) fn response(
        &self,
        setting: Setting,
        make: impl FnOnce() -> Result<Arc<Response>, Fault>,
    ) -> Result<Arc<Response>, Fault> {
        kept(&self.shared.responses, MOST_KEPT.1, setting, make)
    }
}

impl PartialEq for Quotes {
    fn eq(&self, other: &Self) -> bool {
        self.shared.digest == other.shared.digest
            && self.moves() == other.moves()
            && self.stray == other.stray
    }
}

impl Serialize for Quotes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&self.shared.digest)
    }
}
