//! The time for one 64-step Asian path on one thread, at the CPU's two best SIMD levels.
//!
//! Run with `cargo bench -p sdmc-numerics`.

use std::hint::black_box;
use std::time::Instant;

use sdmc_numerics::terms::{Terms, Value};
use sdmc_numerics::{Inputs, Level, MODELS, Output, PRODUCTS, Pricer, Row, Sampler, TILE};

const PATHS: u64 = 1 << 15;
/// The default sample: 8 MiB of draws, more than a core's own cache.
const HELD_PATHS: u64 = 16_384;
/// A sweep prices this many points in one pass over the sample. Each gets its own vol here, so that
/// none shares a walk.
const BATCH: usize = 16;
const REPEATS: usize = 31;

fn median_nanoseconds(paths: u64, mut work: impl FnMut()) -> f64 {
    let mut time = || {
        let start = Instant::now();
        work();
        start.elapsed().as_secs_f64() * 1e9 / paths as f64
    };
    let mut times: Vec<f64> = (0..REPEATS).map(|_| time()).collect();
    times.sort_by(f64::total_cmp);
    times[REPEATS / 2]
}

fn main() {
    let asian = PRODUCTS.iter().find(|kind| kind.name == "asian").expect("a known product");
    let mut inputs = Inputs::new(Terms::new(&MODELS[0]), Terms::new(asian));
    inputs.product.set("side", Value::Word("call"));
    inputs.product.set("fixings", Value::Count(64));
    let parameters =
        [("spot", 50.0), ("vol", 0.2), ("rate", 0.05), ("strike", 50.0), ("maturity", 1.0)];
    let point = [inputs.at(parameters).expect("a valid contract")];

    let at_vol = |i| inputs.at(parameters.into_iter().chain([("vol", 0.1 + 0.0125 * i as f64)]));
    let ladder: Vec<_> = (0..BATCH).map(|i| at_vol(i).expect("a valid contract")).collect();

    for level in Level::available().into_iter().rev().take(2) {
        let mut values = [Row::default(); 6 * BATCH];
        let price = Pricer::new(&point, &[Output::Price], level);
        let sources = [Sampler::Sobol, Sampler::Pseudo]
            .map(|sampler| point[0].paths(sampler, 1, 2 * PATHS, 0, level));
        let [sobol, pseudo] = sources.each_ref().map(|source| {
            median_nanoseconds(PATHS, || {
                source.for_each_tile(PATHS..2 * PATHS, |_, _, draws| {
                    price.evaluate(draws, black_box(&mut values))
                });
            })
        });
        let mut held = Vec::with_capacity(HELD_PATHS as usize / TILE * 64);
        sources[0].for_each_tile(0..HELD_PATHS, |_, _, draws| held.extend_from_slice(draws));
        let pricers = [
            price,
            Pricer::new(&ladder, &[Output::Price], level),
            Pricer::new(&ladder, &Vec::from_iter(Output::named().take(6)), level),
        ];
        let [alone, price, greeks] = pricers.map(|pricer| {
            median_nanoseconds(HELD_PATHS, || {
                held.chunks(64).for_each(|draws| pricer.evaluate(draws, black_box(&mut values)));
            })
        });
        println!("{level}, ns a path");
        println!("  generate and price, sobol      {sobol:5.0}");
        println!("  generate and price, pseudo     {pseudo:5.0}");
        println!("  reprice, in a sweep            {:5.0}", price / BATCH as f64);
        println!("  reprice with five Greeks       {:5.0}", greeks / BATCH as f64);
        println!("  reprice, one point in a pass   {alone:5.0}");
    }
}
