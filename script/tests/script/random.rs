//! Random scripts pay what CPython pays, and fail where it raises an error.

use std::collections::BTreeSet;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sdmc_script::{Argument, Assets, Call};

use crate::cpython::{Report, Script, compare};
use crate::grammar::Grammar;
use crate::paths::{ASSETS, Path};

const SCRIPTS: usize = 600;
const PATHS: usize = 12;

/// A part of the message of each error that a path can have.
const FAILURES: [&str; 9] = [
    "paths, this divides by zero",
    "paths, this takes the logarithm",
    "paths, this takes the root",
    "paths, a list of 3 has no such item",
    "paths, this list has no such item",
    "paths, this list is empty",
    "paths, the script raises an error",
    "paths, this variable has no value",
    "paths, this is None",
];

/// The later calls are like the first, so that its program is tried for them, and sometimes fits.
fn calls(rng: &mut ChaCha8Rng) -> Vec<Call> {
    let several = Assets::Several { count: ASSETS, is_signed: Some(false) };
    let assets = if rng.random_bool(0.5) { Assets::One } else { several };
    let (dates, mut count) = (rng.random_range(2..=4), rng.random_range(1..=3));
    let kind = match rng.random_range(0..3) {
        0 => Argument::None,
        1 => Argument::Word("call".into()),
        _ => Argument::Word("put".into()),
    };
    let mut eighths = [3, 4];
    let call = |_| {
        if rng.random_bool(0.4) {
            eighths = [rng.random_range(2..=4), rng.random_range(1..=4)];
        }
        if rng.random_bool(0.2) {
            count = rng.random_range(1..=3);
        }
        let date = |place: u8| f64::from(eighths[0] + place * eighths[1]) / 8.0;
        let arguments = vec![
            Argument::List((0..dates).map(date).collect()),
            Argument::Real(date(dates - rng.random_range(0..=1))),
            Argument::Real(rng.random_range(85.0..115.0)),
            Argument::Real(f64::from(count)),
            Argument::Real(rng.random_range(-0.1..1.0)),
            kind.clone(),
        ];
        Call { diary: None, arguments, assets }
    };
    (0..3).map(call).collect()
}

fn numbered(script: &Script) -> String {
    script.text.lines().zip(1..).map(|(line, number)| format!("{number:3} {line}\n")).collect()
}

fn check(seed: u64) {
    let (mut rng, grammar) = (ChaCha8Rng::seed_from_u64(seed), Grammar::read());
    let paths: Vec<Path> = (0..PATHS).map(|_| Path::draw(&mut rng)).collect();
    let draw = |_| {
        let (text, forms) = grammar.draw(&mut rng);
        (Script { text, name: "payoff".into(), calls: calls(&mut rng) }, forms)
    };
    let (scripts, forms): (Vec<_>, Vec<_>) = (0..SCRIPTS).map(draw).unzip();
    let reports = compare(&scripts, &paths);

    let wrong = scripts.iter().zip(&reports).filter(|(_, report)| !report.differences.is_empty());
    if let Some((script, report)) = wrong.min_by_key(|(script, _)| script.text.len()) {
        panic!("with seed {seed}:\n{}{}", numbered(script), report.differences[0]);
    }

    let firsts =
        scripts.iter().zip(&reports).map(|(script, one)| Some((script, one.refusals.first()?)));
    let refusals: Vec<_> = firsts.flatten().collect();
    let total = |count: fn(&Report) -> usize| reports.iter().map(count).sum::<usize>();
    let (finished, failed) = (total(|one| one.finished), total(|one| one.failures.len()));
    let (refused, reused) = (refusals.len(), total(|one| one.reused));
    println!("seed {seed}: {refused} refused, {finished} paid, {failed} failed, {reused} reused");
    refusals.iter().for_each(|(script, refusal)| println!("{}{refusal}", numbered(script)));
    assert!(refused <= SCRIPTS / 50);
    assert!(finished > 4 * failed && reused > SCRIPTS / 4);

    let ran = forms.iter().zip(&reports).filter(|(_, report)| report.finished > 0);
    let used: BTreeSet<_> = ran.flat_map(|(forms, _)| forms).collect();
    assert_eq!(grammar.forms().find(|form| !used.contains(form)), None);
    let problems: BTreeSet<_> = reports.iter().flat_map(|report| &report.failures).collect();
    for failure in FAILURES {
        assert!(problems.iter().any(|problem| problem.contains(failure)), "none had: {failure}");
    }
}

#[test]
fn random_scripts_do_what_cpython_does() {
    check(0);
}

#[test]
#[ignore = "takes minutes"]
fn many_more_random_scripts_do_what_cpython_does() {
    (1..=40).for_each(check);
}
