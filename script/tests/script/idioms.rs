//! The payoffs in `idioms.py` compile, and pay what CPython pays.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use sdmc_script::{Argument, Assets, Call, Function, Parameter};

use crate::cpython::{Script, compare};
use crate::paths::{ASSETS, Path, STEPS_A_YEAR};

const TEXT: &str = include_str!("idioms.py");

fn check(dates: usize, steps_apart: usize, paths: usize) {
    let date = |place: usize| (place * steps_apart) as f64 / STEPS_A_YEAR as f64;
    let argument = |parameter: &Parameter| match &*parameter.name {
        "fixings" => Argument::List((1..=dates).map(date).collect()),
        "maturity" => Argument::Real(date(dates)),
        _ => parameter.default.clone().unwrap_or(Argument::Real(100.0)),
    };
    let script = |name: String| {
        let function = Function::compile("idioms.py", TEXT, &name);
        let function = function.unwrap_or_else(|refusal| panic!("{refusal}"));
        let arguments = function.parameters().iter().map(argument).collect();
        let assets = Assets::Several { count: ASSETS, is_signed: Some(false) };
        Script { text: TEXT.into(), name, calls: vec![Call { diary: None, arguments, assets }] }
    };
    let names = Function::names("idioms.py", TEXT).expect("the file parses").into_iter();
    let payoffs = names.filter(|name| TEXT.contains(&format!("def {name}(path")));
    let scripts: Vec<Script> = payoffs.map(script).collect();
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let paths: Vec<Path> = (0..paths).map(|_| Path::draw(&mut rng)).collect();
    let mut faults = Vec::new();
    for (script, report) in scripts.iter().zip(compare(&scripts, &paths)) {
        let refusals = report.refusals.iter().map(ToString::to_string);
        let fault = refusals.chain(report.differences).chain(report.failures).next();
        faults.extend(fault.map(|fault| format!("{}: {fault}", script.name)));
    }
    assert!(!scripts.is_empty() && faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn idioms_pay_what_cpython_pays() {
    check(12, 16, 40);
}

#[test]
fn idioms_stay_within_the_limits_on_a_year_of_daily_dates() {
    check(252, 1, 3);
}
