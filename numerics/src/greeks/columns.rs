//! The function of a path whose mean is an output, or the bias that the model's steps leave in it.

use super::output::Output;
use super::request::{Greeks, Method, Request};
use super::stencil::scale;
use super::ways::{Way, terms, through_the_fit};
use crate::arithmetic::Level;
use crate::pricer::{Column, Fencing, Point, Pricer, Reading, Technique, Term, weighted};
use crate::terms::{Derivative, Variable};

impl Request {
    /// The number of columns for each point.
    pub fn width(&self) -> usize {
        self.evaluated().len() + if self.bias_estimate { self.outputs.len() } else { 0 }
    }

    /// A column for each output that is [evaluated](Self::evaluated), and then those of the biases.
    pub(crate) fn columns(&self, point: &Point) -> Vec<Column> {
        let outputs = self.evaluated().into_iter().map(|output| self.column(point, output));
        outputs.chain(self.bias_columns(point)).collect()
    }

    pub(crate) fn column(&self, point: &Point, output: Output) -> Column {
        if output == Output::Pnl {
            return self.less_today(point, |at| self.column(at, Output::Price));
        }
        if point.expires_today() {
            return Column::at_expiry(
                output.stated_at(point).as_ref().unwrap_or(point),
                output.derivative(),
            );
        }
        Column::sum(point, self.at_levels(point, output, &self.levels(point), 0))
    }

    /// Today's point, unless a point has the same value on every path.
    pub(crate) fn today_beside(&self, point: &Point) -> Option<&Point> {
        let is_rescaled = |today: &Point| {
            point.ignores_the_spot()
                && today.simulation == point.simulation
                && today.contract == point.contract
        };
        self.today.as_deref().filter(|&today| today != point && !is_rescaled(today))
    }

    /// A column at a point less the same in today's market, on each path.
    fn less_today(&self, point: &Point, column: impl Fn(&Point) -> Column) -> Column {
        let Some(today) = self.today_beside(point) else { return Column::sum(point, Vec::new()) };
        let (mut own, Column { terms, constant, .. }) = (column(point), column(today));
        own.terms.extend(weighted(terms, -1.0));
        Column { constant: own.constant - constant, ..own }
    }

    /// What one more halving changes in an output, on steps that were joined in pairs `coarsening` times and then
    /// halved `rung` times.
    pub(crate) fn difference(
        &self,
        point: &Point,
        output: Output,
        coarsening: u32,
        rung: u32,
    ) -> Column {
        if output == Output::Pnl {
            return self
                .less_today(point, |at| self.difference(at, Output::Price, coarsening, rung));
        }
        if point.expires_today() {
            return Column::sum(point, Vec::new());
        }
        // A tree's branches on two lengths of step are not the same motions, so the regression's policy stands in.
        if self.branches.is_some() {
            return Self { branches: None, ..self.clone() }
                .difference(point, output, coarsening, rung);
        }
        let side = |(halvings, sign): (u32, f64)| {
            let narrowing = halvings as i32 - coarsening as i32;
            let terms = self.at_levels(point, output, &self.levels(point), narrowing).into_iter();
            terms.map(move |Term { weight, point, reading }| Term {
                weight: sign * weight,
                point: point.restepped(coarsening, halvings),
                reading,
            })
        };
        Column::sum(point, [(rung + 1, 1.0), (rung, -1.0)].into_iter().flat_map(side).collect())
    }

    /// Halving the steps leaves 2⁻ᵖ of a bias of order p, so the change shows the rest. Richardson's
    /// extrapolation gains an order.
    pub(crate) fn bias_columns(&self, point: &Point) -> impl Iterator<Item = Column> {
        let mut levels = Vec::new();
        if let Some(order) = point.step_order().filter(|_| !point.expires_today()) {
            let factor = 1.0 / (1.0 - 1.0 / f64::from(1 << (order + u32::from(self.richardson))));
            let weights = self.levels(point);
            let at = |level: Option<usize>| {
                level.and_then(|level| weights.get(level)).copied().unwrap_or_default()
            };
            levels.extend(
                (0..=weights.len())
                    .map(|level| factor * (at(Some(level)) - at(level.checked_sub(1)))),
            );
        }
        let outputs = self.outputs.iter().filter(|_| self.bias_estimate);
        outputs.map(move |&output| Column::sum(point, self.at_levels(point, output, &levels, 0)))
    }

    /// The weight of the model's own steps, and of those halved.
    fn levels(&self, point: &Point) -> Vec<f64> {
        match point.step_order().filter(|_| self.richardson) {
            None => vec![1.0],
            Some(order) => [-1.0, f64::from(1 << order)]
                .map(|weight| weight / f64::from((1 << order) - 1))
                .into(),
        }
    }

    /// How many times the columns halve the steps.
    pub fn refinement(&self, point: &Point) -> u32 {
        point.step_order().map_or(0, |_| u32::from(self.richardson) + u32::from(self.bias_estimate))
    }

    /// About how many walks of the model's own steps one point takes.
    pub fn walks(&self, point: &Point) -> f64 {
        let (mut distinct, mut searches): (Vec<Point>, _) = (Vec::new(), 0.0);
        let terms = self.columns(point).into_iter().flat_map(|column| column.terms);
        for Term { point, reading, .. } in terms {
            if reading == Reading::FencedPayoff(Fencing::Search) {
                searches += 7.0 * f64::from(1 << point.simulation.timeline.refinement);
                continue;
            }
            let shares = |other: &Point| {
                if point.is_exercisable() {
                    *other == point
                } else {
                    other.simulation == point.simulation
                }
            };
            if !distinct.iter().any(shares) {
                distinct.push(point);
            }
        }
        let each = if self.fencing(point) == Some(Fencing::Survival) { 3.0 } else { 1.0 };
        let halved = |point: &Point| each * f64::from(1 << point.simulation.timeline.refinement);
        searches + distinct.iter().map(halved).sum::<f64>()
    }

    /// About how many times as long as a vanilla option's its payoff takes, after the walks.
    pub fn payoff_work(&self, point: &Point) -> f64 {
        match self.softened(point) {
            Some(Reading::FencedPayoff(Fencing::Line)) => 3.0 + 0.03 * point.steps() as f64,
            Some(Reading::TwinnedPayoff) => 3.0,
            _ => point.payoff_work(),
        }
    }

    /// `narrowing` is as in [`differentiate`](super::stencil::differentiate).
    fn at_levels(
        &self,
        point: &Point,
        output: Output,
        levels: &[f64],
        narrowing: i32,
    ) -> Vec<Term> {
        let stated = output.stated_at(point);
        let point = stated.as_ref().unwrap_or(point);
        let hedged = point.is_exercisable().then_some(Reading::SmoothedPayoff);
        let way = match (self.method(point, output), self.softened(point).or(hedged)) {
            _ if let Some(reading) = self.branched(point, output) => Way::Difference(reading),
            (Method::Smoothed, Some(Reading::FencedPayoff(Fencing::Survival)))
                if output.derivative() == Derivative::None && point.is_searchable() =>
            {
                Way::Difference(Reading::FencedPayoff(Fencing::Search))
            }
            (Method::Smoothed, Some(reading @ Reading::FencedPayoff(_))) => {
                Way::Difference(reading)
            }
            (Method::Smoothed | Method::Hedged, Some(reading))
                if output.derivative() == Derivative::None =>
            {
                Way::Difference(reading)
            }
            (Method::FiniteDifference, Some(reading)) if self.greeks == Greeks::Auto => {
                Way::Difference(reading)
            }
            (Method::FiniteDifference, None)
                if self.greeks == Greeks::Auto && point.is_steered() =>
            {
                Way::Steer
            }
            (Method::Adjoint, _) => {
                Way::Read(self.adjoint(point, output).unwrap_or(Reading::Payoff))
            }
            (Method::Smoothed, Some(Reading::TwinnedPayoff)) => Way::Derive(Technique::Twinned),
            (Method::Smoothed, _) => Way::Derive(Technique::Smoothed),
            (Method::Pathwise, _) => Way::Derive(Technique::Pathwise),
            (Method::LikelihoodRatio, _) => Way::Derive(Technique::Scored),
            _ => Way::Difference(Reading::Payoff),
        };
        let terms = match self.blended(point, output) {
            Some((asset, by)) => through_the_fit(point, asset, by, way, narrowing),
            None => terms(point, output.derivative(), way, narrowing),
        };
        if levels == [1.0] {
            return terms;
        }
        let refined = |(refinement, factor): (u32, &f64)| {
            let mut terms = terms.clone();
            for term in &mut terms {
                (term.weight, term.point.simulation.timeline.refinement) =
                    (factor * term.weight, refinement);
            }
            terms
        };
        (0..).zip(levels).flat_map(refined).collect()
    }

    /// Whether an output is a difference for which no point nearby is valid, on either side.
    pub(crate) fn lacks_neighbours(&self, point: &Point, output: Output) -> bool {
        let Derivative::First(by) = output.derivative() else { return false };
        (point.roughness(by).is_some() || point.reshapes(by))
            && output.quoted_asset().is_none()
            && self.column(point, output).terms.is_empty()
    }

    /// An output's derivative by a parameter on each path, as Taylor's series has it: with no part for
    /// a jump. Of the two one-sided differences, the gentler is the one that crosses none.
    pub(crate) fn taylor_term(
        &self,
        point: &Point,
        output: Output,
        parameter: &'static str,
    ) -> Column {
        let variable = Variable::Parameter(parameter);
        let stated = point.stating(variable);
        let point = stated.as_ref().unwrap_or(point);
        let side = |sign: f64| {
            let step = sign * 1e-4 * scale(point, variable);
            let ends = [(point.bumped(variable, step)?, 1.0 / step), (point.clone(), -1.0 / step)];
            let of_end = |(end, factor)| weighted(self.column(&end, output).terms, factor);
            Some(ends.into_iter().flat_map(of_end).collect())
        };
        let mut sides = [side(1.0), side(-1.0)].into_iter().flatten();
        let [terms, other_side] = [sides.next(), sides.next()].map(Option::unwrap_or_default);
        Column { other_side, ..Column::sum(point, terms) }
    }
}

impl Pricer {
    /// A column for each point and, faster, each output. All points must be of one sweep.
    pub fn new(points: &[Point], outputs: &[Output], level: Level) -> Self {
        let request = Request::new(outputs.to_vec());
        let of_point = |point| outputs.iter().map(move |&output| (point, output));
        let column = |(point, output)| request.column(point, output);
        let columns: Vec<Column> = points.iter().flat_map(of_point).map(column).collect();
        Self::of(columns.iter(), level)
    }
}
