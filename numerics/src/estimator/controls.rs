//! The controls: functions of a path whose means are known, over the database or in truth.

use std::ops::Range;

use serde::Serialize;

use super::totals::{Totals, sum_columns};
use crate::greeks::{Greeks, Output, Request};
use crate::pricer::{Column, Point, Reading, exact_mean};
use crate::sampler::{PathSource, Sampler};

/// What is taken at each anchor (Borogovac, Sun and Vakili, 2010).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, strum::EnumIter, strum::IntoStaticStr)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
#[non_exhaustive]
pub enum ControlKind {
    /// The outputs.
    Interpolation,
    /// The outputs, and their derivatives by each swept parameter.
    Taylor,
    /// The payoff, whose differences are near its derivatives.
    Difference,
}

impl ControlKind {
    /// How many controls one anchor gives, in a sweep of this many parameters.
    pub fn per_anchor(self, request: &Request, swept: usize) -> usize {
        match self {
            Self::Interpolation => request.width(),
            Self::Taylor => request.width() + request.evaluated().len() * swept,
            Self::Difference => 1,
        }
    }
}

/// Some columns that are regressed on together.
#[derive(Default)]
pub(super) struct ControlSet {
    pub columns: Vec<Column>,
    /// For each point's gamma: its place, and the places of the columns that hold its spike.
    pub spikes: Vec<(usize, Vec<usize>)>,
}

impl ControlSet {
    /// Adds a point's outputs, and their derivatives by `parameters`.
    fn add(&mut self, request: &Request, point: &Point, parameters: &[&'static str]) {
        let (mut gamma, mut spiky) = (None, Vec::new());
        for output in request.evaluated() {
            let first = self.columns.len();
            self.columns.push(request.column(point, output));
            self.columns
                .extend(parameters.iter().map(|name| request.taylor_term(point, output, name)));
            if request.is_spiky(output) && !point.is_linear() {
                spiky.extend(first..self.columns.len());
                gamma = gamma.or((output == Output::Gamma).then_some(first));
            }
        }
        for (&output, column) in request.outputs.iter().zip(request.bias_columns(point)) {
            spiky.extend(request.is_spiky(output).then_some(self.columns.len()));
            self.columns.push(column);
        }
        self.spikes.extend(gamma.map(|gamma| (gamma, spiky)));
    }
}

/// A sweep's controls, the ranks apart.
#[derive(Default)]
pub struct Controls {
    /// Their means over the database cut the sampling error.
    pub(super) anchored: ControlSet,
    /// Their true means cut the database's error.
    pub(super) known: ControlSet,
    pub(super) true_means: Vec<f64>,
}

impl Controls {
    /// The controls of one kind at some anchors.
    pub fn new(
        request: &Request,
        kind: ControlKind,
        anchors: &[Point],
        swept: &[&'static str],
    ) -> Self {
        let mut anchored = ControlSet::default();
        for anchor in anchors {
            match kind {
                ControlKind::Interpolation => anchored.add(request, anchor, &[]),
                ControlKind::Taylor => anchored.add(request, anchor, swept),
                ControlKind::Difference => {
                    anchored.columns.push(request.column(anchor, Output::Price))
                }
            }
        }
        Self { anchored, ..Self::default() }
    }

    /// Adds those with known true means: the discounted spot at θ₀, and for an arithmetic Asian the
    /// outputs of the geometric one at some points.
    ///
    /// The spots of several points would fit a kink as a polynomial does, with tails that grow where no
    /// path of the database shows it and yet count in the true mean.
    #[must_use]
    pub fn with_known_means(
        mut self,
        request: &Request,
        nominal: &Point,
        points: &[Point],
    ) -> Self {
        let today = request.today.as_ref().and_then(|today| today.geometric_twin().map(Box::new));
        let request =
            Request { greeks: Greeks::Auto, bias_estimate: false, today, ..request.clone() };
        self.known.columns.extend(nominal.known_spot(&request));
        for twin in points.iter().filter_map(Point::geometric_twin) {
            self.known.add(&request, &twin, &[]);
        }
        self.true_means = self.known.columns.iter().filter_map(exact_mean).collect();
        self
    }

    /// Their part of the `totals` of `all`, whose anchors start with theirs.
    pub fn totals_among(&self, all: &Self, totals: &[Totals]) -> Vec<Totals> {
        let (anchored, known) = totals.split_at(all.anchored.columns.len());
        [&anchored[..self.anchored.columns.len()], &known[..self.known.columns.len()]].concat()
    }

    /// Their sums over the paths `ids`.
    pub fn totals(&self, source: &PathSource, ids: Range<u64>) -> Vec<Totals> {
        sum_columns(source, &[&self.anchored.columns[..], &self.known.columns].concat(), ids)
    }
}

impl Point {
    /// Whether its known-mean controls include a geometric Asian.
    pub fn has_geometric_twin(&self) -> bool {
        self.geometric_twin().is_some()
    }

    /// About how many times, at the least, those controls divide the variance of a database's mean.
    ///
    /// Most of what Sobol's points miss of a call lies on their highest paths, where the spot fits it. Under a
    /// model that takes steps, the steps' error hides that gain.
    pub fn gain_of_known_means(&self, request: &Request, sampler: Sampler) -> f64 {
        match self.known_spot(request) {
            _ if self.has_geometric_twin() => 100.0,
            None => 1.0,
            Some(_) if self.is_exercisable() || self.is_settled() => 1.0,
            Some(_) if sampler != Sampler::Sobol => {
                if self.traits().follows_the_spot {
                    4.0
                } else {
                    1.5
                }
            }
            Some(_) if self.traits().follows_the_spot && self.step_order().is_none() => 16.0,
            Some(_) => 1.0,
        }
    }

    /// Under a tilt, the spot's mean is carried by paths that the database lacks.
    fn known_spot(&self, request: &Request) -> Option<Column> {
        let spot = Column::reading(self, Reading::DiscountedSpot);
        exact_mean(&spot).filter(|_| !request.is_tilted).map(|_| spot)
    }

    /// A like contract on a geometric average, if that has a formula.
    fn geometric_twin(&self) -> Option<Self> {
        let (key, value) = self.contract.geometric_twin().filter(|_| !self.expires_today())?;
        let twin = self.with(key, value)?;
        exact_mean(&Column::reading(&twin, Reading::Payoff)).map(|_| twin)
    }
}
