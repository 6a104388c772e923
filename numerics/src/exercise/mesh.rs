//! A stochastic mesh (Broadie and Glasserman, 2004). Its nodes are independent paths, and the value of holding on at any state is
//! a weighted mean over all the nodes of the next date. A node's weight is its density from that state, over its mean density
//! from the nodes before.
//!
//! Plain weights are so noisy that the mesh's own value is far too high. So they are applied only to what the regression's value
//! and hedge leave. Those do not depend on the nodes, so each mean is still unbiased, and the mesh's value still a bound.

use super::deal::Deal;
use super::follow::Follower;
use super::law::Law;
use super::policy::LazyPolicy;
use super::quote::{Positions, Quote, Quoter};
use super::spline::Verdict;
use super::streams::{MESH_IDS, offspring};
use crate::arithmetic::{Kernel, Level, Pack, Real, Row, TILE, Vector};

/// The most nodes of one mesh, on all its turns together. Each takes about 150 bytes.
pub(crate) const MOST_MESH_NODES: u64 = 1 << 18;

#[derive(Debug)]
pub(super) struct Mesh {
    laws: Vec<Law>,
    /// For each turn from which time passes, after today: the nodes at the next stop.
    layers: Vec<Option<Nodes>>,
}

/// For each node: its place along a law's axes, the logarithm of a factor on its weight, and what is weighted.
#[derive(Debug)]
struct Nodes {
    numbers: Vec<f64>,
    width: usize,
}

impl Nodes {
    /// The first `count` paths of some tiles, each of which has those numbers as rows.
    fn new(tiles: impl Iterator<Item = Vec<Row>>, count: usize) -> Self {
        let (mut numbers, mut width) = (Vec::new(), 0);
        for rows in tiles {
            width = rows.len();
            numbers.extend((0..TILE).flat_map(|lane| rows.iter().map(move |row| row.0[lane])));
        }
        numbers.truncate(count * width);
        Self { numbers, width }
    }

    /// The weighted sums, as seen from a tile of places.
    fn sums(&self, level: Level, places: &[Row]) -> Vec<Row> {
        let mut sums = vec![Row::default(); self.width - places.len() - 1];
        level.dispatch(Weighing { nodes: self, places, sums: &mut sums });
        sums
    }
}

/// A tile of states at one turn, with what the regression says of them.
struct Seen<'a> {
    discount: &'a Row,
    verdict: &'a Verdict,
    /// For each asset, its ln S and its [stake](Positions::stakes).
    logs: &'a [Row],
    stakes: &'a [Row],
}

/// One tile of a mesh's paths at one turn.
struct Visit {
    quote: Quote,
    verdict: Verdict,
    stakes: Vec<Row>,
}

impl LazyPolicy {
    /// Why no mesh can value it, if so.
    pub fn objection_to_a_mesh(&self) -> Option<&'static str> {
        let (simulation, model) = (&self.simulation, &self.simulation.model);
        let is_lognormal =
            (simulation.has_fixed_law() && model.has_density()) || model.has_normal_steps();
        let remembers = match &self.deal {
            Deal::Vanilla(_) => false,
            Deal::Script(script) => {
                let turns = &script.program.course(!model.has_random_rate()).turns;
                simulation.timeline.is_continuous
                    || turns.windows(2).any(|pair| pair[0].has_state && pair[0].date < pair[1].date)
            }
        };
        match (remembers, is_lognormal) {
            (true, _) => Some(
                "a mesh joins any node to any other, and this contract's later payments depend on its earlier prices",
            ),
            (_, false) => Some(
                "a mesh needs the density of a step, which only `black-scholes` with no dividends on dates and `multi-asset` have",
            ),
            _ => None,
        }
    }

    /// The mesh whose decisions are a policy. Its seed is fixed, as the regression's is.
    pub(super) fn own_mesh(&self, nodes: usize, level: Level) -> &Mesh {
        self.mesh.get_or_init(|| {
            let quoter = self.quoter();
            let laws = Law::of_each_interval(&quoter, level);
            Mesh { layers: self.weave(&quoter, &laws, MESH_IDS, nodes, level).0, laws }
        })
    }

    /// The value of a fresh mesh, if the contract is not ended today. The first path of `draws` seeds it.
    pub fn mesh_value(&self, draws: &[Row], nodes: usize, level: Level) -> f64 {
        self.weave(
            &self.quoter(),
            &self.own_mesh(nodes, level).laws,
            offspring(draws, 0),
            nodes,
            level,
        )
        .1
    }

    /// The layers and the value of a mesh on the paths from `first` on.
    fn weave(
        &self,
        quoter: &Quoter,
        laws: &[Law],
        first: u64,
        nodes: usize,
        level: Level,
    ) -> (Vec<Option<Nodes>>, f64) {
        let Follower { rules, .. } = self.follower(quoter, level);
        let (mut visits, mut logs, mut positions) = (Vec::new(), Vec::new(), Positions::default());
        self.source(level).for_each_tile(first..first + nodes as u64, |_, _, draws| {
            quoter.start(level, &Row::default(), &mut positions);
            let visit = |turn: usize| {
                let (quote, mut verdict) = (positions.quote.clone(), Verdict::default());
                let stakes = positions.stakes().collect();
                if let Some(rule) = rules.get(turn) {
                    rule.judge(level, &quote, &mut verdict);
                    quoter.advance(level, turn, draws, &mut positions);
                }
                Visit { quote, verdict, stakes }
            };
            visits.push((0..=quoter.end()).map(visit).collect::<Vec<_>>());
            logs.push(quoter.logs_by_stop(level, draws));
        });

        let (mut values, mut layers) = (vec![Row::default(); visits.len()], Vec::new());
        for (turn, rule) in rules.iter().enumerate().rev() {
            let stop = rule.turn.stop;
            let has_layer = stop > 0 && stop < quoter.turns[turn + 1].stop;
            for ((value, visits), logs) in values.iter_mut().zip(&visits).zip(&logs) {
                let (Visit { verdict, stakes, .. }, next) =
                    (&visits[turn], &visits[turn + 1].quote);
                for (lane, value) in value.0.iter_mut().enumerate() {
                    // The weights take a path over its first interval. From there it goes on alone, under its own hedge.
                    let first_gain = |asset: usize| {
                        let step = logs[stop + 1][asset].0[lane] - logs[stop][asset].0[lane];
                        stakes[asset].0[lane] * libm::expm1(step - laws[stop].growths[asset])
                    };
                    *value += match has_layer {
                        true => {
                            let later_gain =
                                next.gain.0[lane] - (0..stakes.len()).map(first_gain).sum::<f64>();
                            next.paid.0[lane] - verdict.hedge.0[lane] * later_gain
                        }
                        false => verdict.hedged(next, lane),
                    };
                }
            }
            let layer = has_layer.then(|| {
                layer(&laws[stop], logs.iter().map(|logs| &logs[stop..]), &values, nodes, level)
            });
            for ((value, visits), logs) in
                values.iter_mut().zip(&visits).zip(&logs).filter(|_| stop > 0)
            {
                let Visit { quote, verdict, stakes } = &visits[turn];
                if let Some(layer) = &layer {
                    let seen =
                        Seen { discount: &quote.discount, verdict, logs: &logs[stop], stakes };
                    *value = seen.holding_on(&laws[stop], layer, level);
                }
                *value = Row(std::array::from_fn(|lane| {
                    rule.better(quote, lane, value.0[lane]).unwrap_or(value.0[lane])
                }));
            }
            layers.push(layer);
        }
        layers.reverse();
        (layers, values.iter().flat_map(|row| row.0).take(nodes).sum::<f64>() / nodes as f64)
    }
}

/// `logs` has each tile's log prices from a turn's stop on. What is weighted is 1, a node's value, and each asset's price.
fn layer<'a>(
    law: &Law,
    logs: impl Iterator<Item = &'a [Vec<Row>]> + Clone,
    values: &[Row],
    nodes: usize,
    level: Level,
) -> Nodes {
    let one = Row([1.0; TILE]);
    let origins =
        logs.clone().map(|logs| [law.places(&logs[0], true), vec![Row::default(), one]].concat());
    let origins = Nodes::new(origins, nodes);
    let tile = |(logs, &value): (&[Vec<Row>], &Row)| {
        let places = law.places(&logs[1], false);
        let log_factor = Row(origins.sums(level, &places)[0].0.map(|density| -libm::log(density)));
        let prices = logs[1].iter().map(|logs| Row(logs.0.map(libm::exp)));
        places.into_iter().chain([log_factor, one, value]).chain(prices).collect()
    };
    Nodes::new(logs.zip(values).map(tile), nodes)
}

impl Seen<'_> {
    /// The discounted value of that.
    fn holding_on(&self, law: &Law, layer: &Nodes, level: Level) -> Row {
        let sums = layer.sums(level, &law.places(self.logs, true));
        Row(std::array::from_fn(|lane| {
            let (weight, fitted) =
                (sums[0].0[lane], self.verdict.value.0[lane] * self.discount.0[lane]);
            let gain = |asset: usize| {
                let forward = libm::exp(self.logs[asset].0[lane] + law.growths[asset]);
                self.stakes[asset].0[lane] * (sums[2 + asset].0[lane] / forward - weight)
            };
            let gains: f64 = (0..self.logs.len()).map(gain).sum();
            sums[1].0[lane] + fitted * (1.0 - weight) - self.verdict.hedge.0[lane] * gains
        }))
    }
}

impl Mesh {
    /// Puts its own value of holding on in place of the regression's.
    pub fn correct(
        &self,
        level: Level,
        turn: usize,
        quoter: &Quoter,
        positions: &Positions,
        verdict: &mut Verdict,
    ) {
        let Some(layer) = &self.layers[turn] else { return };
        let (discount, stakes): (_, Vec<Row>) =
            (&positions.quote.discount, positions.stakes().collect());
        let seen = Seen { discount, verdict, logs: &quoter.logs(positions), stakes: &stakes };
        let value = seen.holding_on(&self.laws[quoter.turns[turn].stop], layer, level);
        verdict.value = Row(std::array::from_fn(|lane| value.0[lane] / discount.0[lane]));
    }
}

struct Weighing<'a> {
    nodes: &'a Nodes,
    places: &'a [Row],
    sums: &'a mut [Row],
}

impl Kernel for Weighing<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: Pack<V>) {
        let Self { nodes, places, sums } = self;
        let mut weights = Row::default();
        for node in nodes.numbers.chunks_exact(nodes.width) {
            let (own, rest) = node.split_at(places.len());
            for part in 0..Pack::<V>::PER_ROW {
                let mut power = zero.splat(-rest[0]);
                for (&own, places) in own.iter().zip(places) {
                    let distance = zero.load(places, part) - zero.splat(own);
                    power = distance.fused(distance, power);
                }
                (zero - power).exp().store(&mut weights, part);
            }
            for (&number, sum) in rest[1..].iter().zip(&mut *sums) {
                for part in 0..Pack::<V>::PER_ROW {
                    zero.load(&weights, part)
                        .fused(zero.splat(number), zero.load(sum, part))
                        .store(sum, part);
                }
            }
        }
    }
}
