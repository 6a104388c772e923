//! A price's slopes by all the quotes of a fitted local vol and all the zero rates, from one walk and one sweep back.
//!
//! A payoff that jumps is first averaged over a small normal move of the path, the *blur*. Its variance is a share of one
//! step's. So its bias falls with the steps' own, and is measured and corrected with that.

mod knots;
mod rates;

use std::cell::LazyCell;
use std::marker::PhantomData;

use super::black::Black;
use super::column::{Reading, Term};
use super::member::{Member, Walked};
use super::point::Point;
use super::script::{Registers, ScriptPass};
use crate::arithmetic::{
    Adjoints, Kernel, Level, Matrix, Pack, PathNumber, Row, SlopedRows, TILE, Taped, Vector,
};
use crate::contract::{ForProduct, Intrinsic, Product};
use crate::model::{Lanes, Observed, Trail};
use crate::simulation::Observer;
use crate::terms::{Bucket, Directions, Variable};
use knots::{Knots, Sums};
use rates::Accruing;

/// The blur's deviation over a step's: where the steps' bias is corrected, and where it stays.
const BLURS: [f64; 2] = [0.5, 0.2];

/// The readings of one point, for one asset.
pub(super) struct AdjointPass {
    asset: usize,
    is_watched: bool,
    blur: f64,
    payoff: Payoff,
    knots: Knots,
    /// For each reading, the slopes of the fit's unknowns. If one is by a rate, then those of each step's interest too.
    response: Matrix,
    interest: Option<Matrix>,
    /// The row that each goes to.
    rows: Vec<usize>,
}

enum Payoff {
    BuiltIn(Box<(Observer, Member)>),
    Script(Box<ScriptPass>),
}

/// What a pass works in. Nothing in it outlives a tile.
#[derive(Default)]
pub(super) struct Desk {
    registers: Registers,
    observed: Observed,
    adjoints: Adjoints,
}

/// What one pass has found on some tiles, summed lane by lane.
#[derive(Default)]
pub(crate) struct Gathered(Vec<Sums>, Option<Matrix>);

impl AdjointPass {
    /// The passes that give some readings of one simulation, each in its row.
    pub fn cover(readings: &[(&Term, usize)]) -> Vec<Self> {
        let mut orders: Vec<(&Point, usize, Vec<_>)> = Vec::new();
        for &(Term { point, reading, .. }, row) in readings {
            let Reading::Adjoint { asset, by } = *reading else { continue };
            match orders.iter_mut().rfind(|(other, own, _)| {
                *own == asset && other.pays_as(point) && other.is_fitted_as(point, asset)
            }) {
                Some((.., picks)) => picks.push((by, row)),
                None => orders.push((point, asset, vec![(by, row)])),
            }
        }
        orders
            .into_iter()
            .filter_map(|(point, asset, picks)| Self::new(point, asset, &picks))
            .collect()
    }

    /// Any point with such readings has a fitted table.
    fn new(point: &Point, asset: usize, picks: &[(Variable, usize)]) -> Option<Self> {
        let (simulation, none) = (&point.simulation, Directions::default());
        let mut spans = simulation.model.walker(&simulation.timeline, &none).step_years(asset);
        let knots = Knots::new(&point.surface(asset)?, &spans);
        let wait = simulation.timeline.wait(&none);
        spans.push(if point.script().is_some() {
            0.0..0.0
        } else {
            wait.start.value..wait.end.value
        });
        let (mut response, mut interest, fit) = (
            Matrix::zeros(knots.reached, picks.len()),
            None,
            LazyCell::new(|| point.response(asset)),
        );
        for (place, &(by, _)) in picks.iter().enumerate() {
            let fill = |matrix: &mut Matrix, slope: &dyn Fn(usize) -> f64| {
                (0..matrix.rows()).for_each(|row| matrix[row][place] = slope(row))
            };
            match by {
                Variable::Bucket(Bucket { asset: Some(_), place, .. }) => {
                    let slopes = fit.as_ref()?;
                    fill(&mut response, &|knot| slopes[knot][place]);
                }
                Variable::VOL => {
                    let slopes = fit.as_ref()?;
                    fill(&mut response, &|knot| slopes[knot].iter().sum());
                }
                _ => {
                    let [unknowns, own] = rates::response(point, by, &spans)?;
                    fill(&mut response, &|knot| unknowns[knot]);
                    fill(
                        interest.get_or_insert_with(|| Matrix::zeros(spans.len(), picks.len())),
                        &|span| own[span],
                    );
                }
            }
        }
        let payoff = match point.script() {
            Some(contract) => Payoff::Script(ScriptPass::of_adjoints(point, contract).into()),
            None => Payoff::BuiltIn(Box::new((
                Observer::new(simulation, &none),
                Member::new(point, &none),
            ))),
        };
        let blur = if point.jumps() {
            BLURS[usize::from(!point.inputs.has_free_steps)] * point.total_vol()
                / (point.steps() as f64).sqrt()
        } else {
            0.0
        };
        let rows = picks.iter().map(|&(_, row)| row).collect();
        Some(Self {
            asset,
            is_watched: simulation.timeline.is_continuous,
            blur,
            payoff,
            knots,
            response,
            interest,
            rows,
        })
    }

    pub fn script(&mut self) -> Option<&mut ScriptPass> {
        if let Payoff::Script(pass) = &mut self.payoff { Some(pass) } else { None }
    }

    /// Adds one tile.
    pub fn gather(
        &self,
        level: Level,
        draws: &[Row],
        desk: &mut Desk,
        Gathered(sums, accrued): &mut Gathered,
    ) {
        let Desk { registers, observed, adjoints } = desk;
        let trail = registers.state.trail.get_or_insert_with(Trail::default);
        (trail.asset, trail.is_watched, trail.blur) = (self.asset, self.is_watched, self.blur);
        trail.touches.clear();
        trail.accruals = self.interest.as_ref().map(|_| trail.accruals.take().unwrap_or_default());
        trail.accruals.iter_mut().for_each(Vec::clear);
        match &self.payoff {
            Payoff::Script(pass) => adjoints.sweep(level, &pass.seeds(level, draws, registers)),
            Payoff::BuiltIn(parts) => {
                let ((observer, member), value) = (&**parts, &mut SlopedRows::default());
                observer.run(level, true, draws, &mut registers.state, observed, None);
                let settling = Settling { member, observed, is_blurred: self.blur > 0.0, value };
                member.point.contract.specialise((level, settling));
                adjoints.sweep(level, &[[&value[1], &Row([1.0; TILE])]]);
            }
        }
        sums.resize(self.knots.sums, Sums::default());
        let Some(Trail { touches, accruals, .. }) = &registers.state.trail else { return };
        self.knots.gather(level, touches, adjoints, sums);
        if let Some((interest, accruals)) = self.interest.as_ref().zip(accruals.as_ref()) {
            let sums = accrued.get_or_insert_with(|| Matrix::zeros(interest.rows(), TILE));
            level.dispatch(Accruing { accruals, adjoints, sums });
        }
    }

    /// Writes each reading's sums over the tiles since the last time.
    pub fn deliver(
        &self,
        level: Level,
        Gathered(sums, accrued): &mut Gathered,
        values: &mut [Row],
    ) {
        sums.resize(self.knots.sums, Sums::default());
        let mut found = self.response.transposed_times(&self.knots.slopes(sums), level);
        if let Some((interest, accrued)) = self.interest.as_ref().zip(accrued.take()) {
            found.add_transposed_product(interest, &accrued, level);
        }
        self.rows
            .iter()
            .enumerate()
            .for_each(|(place, &row)| values[row].0.copy_from_slice(&found[place]));
        sums.clear();
    }
}

/// Tapes a built-in product's value.
struct Settling<'a> {
    member: &'a Member,
    observed: &'a Observed,
    is_blurred: bool,
    value: &'a mut SlopedRows,
}

impl ForProduct for (Level, Settling<'_>) {
    #[inline(always)]
    fn run<P: Product>(self) {
        self.0.dispatch((self.1, PhantomData::<P>));
    }
}

impl<P: Product> Kernel for (Settling<'_>, PhantomData<P>) {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Settling { member, observed, is_blurred, value: kept } = self.0;
        let point = &member.point;
        for part in 0..Pack::<V>::PER_ROW {
            let lanes = Lanes { observed, timeline: &point.simulation.timeline, zero, part };
            let value: Taped<V> = if is_blurred {
                let (walked, kink): (_, Black<Taped<V>>) = Walked::expected(lanes);
                P::value_of(&point.contract, &walked.seen_by(member), &kink)
            } else {
                P::value_of(&point.contract, &Walked::realised(lanes).seen_by(member), &Intrinsic)
            };
            value.keep(kept, part);
        }
    }
}
