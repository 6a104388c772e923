//! The default estimator over a whole grid, with every classic Greek.

use std::collections::BTreeMap;

use crate::support::closed_form::Geometric;
use crate::support::jobs::ALL_OUTPUTS;
use crate::support::memory::{plan, run};

struct Study {
    fixings: u32,
    side: &'static str,
    sampler: &'static str,
    estimator: &'static str,
    paths: u64,
    samples: u64,
    seeds: u64,
}

impl Study {
    /// θ₀ is at the money with a vol of 0.2. The grid's 162 points get the default anchors.
    fn job(&self, seed: u64) -> String {
        let Self { fixings, side, sampler, estimator, paths, samples, .. } = self;
        let kind = match fixings {
            1 => "kind = \"european\"".into(),
            _ => format!("kind = \"asian\"\naverage = \"geometric\"\nfixings = {fixings}"),
        };
        format!(
            "[model]\nkind = \"black-scholes\"\nspot = 100\nvol = 0.2\nrate = 0.05\n\
             [product]\n{kind}\nside = {side:?}\nstrike = 100\nmaturity = 1\n\
             [database]\npaths = {paths}\nseed = {seed}\nsampler = {sampler:?}\n\
             [sweep]\nestimator = {estimator:?}\nsamples = {samples}\n{ALL_OUTPUTS}\
             [sweep.grid]\nvol = [0.12, 0.15, 0.18, 0.2, 0.22, 0.27, 0.33, 0.39, 0.45]\nrate = [0.02, 0.05]\n\
             strike = [80, 86, 92, 97, 100, 103, 108, 114, 120]\n"
        )
    }

    /// Prints and checks the coverage of each output, near θ₀ and far from it, anchors left out.
    fn check(&self) {
        let job = &plan(&self.job(0)).unwrap().job;
        let is_anchor = |point: i64| {
            job.design()
                .is_ok_and(|design| design.anchors.contains(&job.sweep.grid.place(point as u64)))
        };
        let mut hits = BTreeMap::<_, BTreeMap<i64, u64>>::new();
        for seed in 0..self.seeds {
            for row in run(&self.job(seed)).iter().filter(|row| !is_anchor(row.integer("point"))) {
                let (vol, rate, strike) = (row.real("vol"), row.real("rate"), row.real("strike"));
                let region = match ((vol - 0.2).abs(), (strike - 100.0).abs()) {
                    (..0.03, ..4.0) => "near",
                    (0.1.., _) | (_, 12.0..) => "far",
                    _ => continue,
                };
                let sign = if self.side == "call" { 1.0 } else { -1.0 };
                let value = Geometric {
                    sign,
                    spot: 100.0,
                    vol,
                    rate,
                    strike,
                    first: 1.0 / f64::from(self.fixings),
                    fixings: self.fixings,
                }
                .value(row.output());
                let points = hits.entry((row.output().to_string(), region)).or_default();
                *points.entry(row.integer("point")).or_default() += u64::from(row.holds(value));
            }
        }

        let Self { fixings, side, sampler, estimator, paths, samples, seeds } = self;
        println!(
            "{fixings} fixings, {side}, {sampler}, {estimator}, {paths} paths, {samples} samples, {seeds} seeds"
        );
        let percent = |hits: u64| 100.0 * hits as f64 / *seeds as f64;
        let mut rates = Vec::new();
        for ((output, region), points) in &hits {
            let rate = percent(points.values().sum()) / points.len() as f64;
            let (least, most) = (
                percent(*points.values().min().unwrap()),
                percent(*points.values().max().unwrap()),
            );
            println!(
                "  {output:<5} {region:<4} {rate:.1}%  ({} points, from {least:.1} to {most:.1})",
                points.len()
            );
            rates.push(rate);
        }
        assert_eq!(rates.len(), 12);
        assert!(rates.iter().all(|rate| (92.0..=98.0).contains(rate)), "{rates:?}");
    }
}

const SMALL: Study = Study {
    fixings: 8,
    side: "call",
    sampler: "sobol",
    estimator: "structured",
    paths: 1 << 15,
    samples: 2048,
    seeds: 400,
};
const LARGE: Study = Study { fixings: 32, paths: 1 << 18, samples: 16_384, seeds: 400, ..SMALL };

macro_rules! studies {
    ($($(#[$attribute:meta])* $name:ident: $study:expr;)*) => {$(
        #[test]
        $(#[$attribute])*
        fn $name() {
            $study.check();
        }
    )*};
}

studies! {
    intervals_hold_the_european: Study { fixings: 1, ..SMALL };
    intervals_hold_where_a_small_sample_decides_the_error: Study { fixings: 1, paths: 1 << 18, samples: 1024, ..SMALL };
    intervals_hold_the_geometric_asian: SMALL;
    intervals_hold_with_pseudo_random_paths: Study { sampler: "pseudo", side: "put", paths: 1 << 13, ..SMALL };
    intervals_of_the_full_estimator_hold: Study { estimator: "full", paths: 5000, ..SMALL };
    #[ignore = "takes minutes"]
    large_european_call: Study { fixings: 1, ..LARGE };
    #[ignore = "takes minutes"]
    large_european_put: Study { fixings: 1, side: "put", ..LARGE };
    #[ignore = "takes minutes"]
    large_geometric_call: LARGE;
    #[ignore = "takes minutes"]
    large_geometric_put_from_a_small_sample: Study { side: "put", paths: 1 << 18, samples: 1024, ..SMALL };
}
