//! Runs scripts in CPython and as programs, on the same paths, and compares what they do.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::Arc;

use sdmc_script::{Argument, Assets, Call, Function, Input, Program, Quantity, Refusal, Wanted};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::paths::{Path, STEPS_A_YEAR, step};

/// As a share of the sizes of a date's payments.
const TOLERANCE: f64 = 1e-9;

pub struct Script {
    pub text: String,
    pub name: String,
    /// They are made in this order, of one [`Function`], so a later one may get an earlier one's program.
    pub calls: Vec<Call>,
}

/// What CPython did on one path.
#[derive(Debug, Deserialize)]
enum Outcome {
    /// The payments of each step.
    Paid(BTreeMap<usize, Vec<f64>>),
    /// The line, and the exception.
    Raised(usize, String),
}

/// What came of one script's calls.
#[derive(Default)]
pub struct Report {
    pub differences: Vec<String>,
    /// Those of calls that CPython could run on some path.
    pub refusals: Vec<Refusal>,
    /// The problem on each path where both failed.
    pub failures: Vec<String>,
    /// On how many paths both came to the end.
    pub finished: usize,
    /// How many calls got an earlier one's program.
    pub reused: usize,
}

fn run_in_cpython(scripts: &[Script], paths: &[Path]) -> Vec<Vec<Vec<Outcome>>> {
    let argument = |argument: &Argument| match argument {
        // As a text, since JSON has no infinity.
        Argument::Real(value) => json!({ "real": value.to_string() }),
        Argument::List(values) => json!(values),
        Argument::Word(word) => json!(word),
        Argument::None => Value::Null,
    };
    let call = |call: &Call| {
        json!([Value::from_iter(call.arguments.iter().map(argument)), call.assets != Assets::One])
    };
    let script = |Script { text, name, calls }: &Script| json!({ "text": text, "name": name, "calls": Value::from_iter(calls.iter().map(call)) });
    let scripts = Value::from_iter(scripts.iter().map(script));
    let batch = json!({ "scripts": scripts, "paths": paths, "steps_a_year": STEPS_A_YEAR });
    let mut python = Command::new("python3")
        .args(["-c", include_str!("driver.py")])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .expect("python3 is on the PATH");
    let mut input = python.stdin.take().expect("its input is piped");
    input.write_all(batch.to_string().as_bytes()).expect("the driver reads the batch");
    drop(input);
    let output = python.wait_with_output().expect("the driver ends");
    serde_json::from_slice(&output.stdout).expect("the driver writes its outcomes")
}

/// One report for each script.
pub fn compare(scripts: &[Script], paths: &[Path]) -> Vec<Report> {
    let report = |(script, outcomes): (&Script, Vec<Vec<Outcome>>)| {
        let (mut report, mut programs) = (Report::default(), Vec::new());
        let function = Function::compile("payoffs.py", &script.text, &script.name);
        for (call, outcomes) in script.calls.iter().zip(outcomes) {
            match function.as_ref().map_err(Refusal::clone).and_then(|one| one.program(call)) {
                Err(refusal) => report.note_refusal(refusal, &outcomes),
                Ok(program) => {
                    report.reused +=
                        usize::from(programs.iter().any(|old| Arc::ptr_eq(old, &program)));
                    for (path, outcome) in paths.iter().zip(outcomes) {
                        if let Err(difference) = report.note_path(&program, call, path, outcome) {
                            report.differences.push(format!("{difference}, for {call:?}"));
                        }
                    }
                    programs.push(program);
                }
            }
        }
        report
    };
    scripts.iter().zip(run_in_cpython(scripts, paths)).map(report).collect()
}

impl Report {
    /// An error of every path that gets so far is raised while the script is compiled.
    fn note_refusal(&mut self, refusal: Refusal, outcomes: &[Outcome]) {
        let line = |outcome: &Outcome| match outcome {
            Outcome::Raised(line, _) => Some(*line),
            Outcome::Paid(_) => None,
        };
        match outcomes.iter().map(line).collect::<Option<Vec<_>>>() {
            Some(lines) if lines.contains(&refusal.line) => self.failures.push(refusal.problem),
            _ => self.refusals.push(refusal),
        }
    }

    fn note_path(
        &mut self,
        program: &Program,
        call: &Call,
        path: &Path,
        outcome: Outcome,
    ) -> Result<(), String> {
        let numbers = call.numbers();
        let times = program.times(&numbers);
        if !times.iter().all(|time| *time > 0.0) {
            return Err(format!("the dates are {times:?}"));
        }
        let inputs = |input| match input {
            Input::Argument(place) => numbers[place],
            Input::Datum(datum) => path.datum(&times, datum),
            Input::Slope(..) => unreachable!("no derivative is wanted"),
        };
        let expected = match (program.failure(inputs), outcome) {
            (None, Outcome::Paid(payments)) => payments,
            (Some(failure), Outcome::Raised(line, _)) if failure.line == line => {
                self.failures.push(failure.problem);
                return Ok(());
            }
            (None, Outcome::Raised(line, error)) => {
                return Err(format!("only CPython raises {error}, on line {line}"));
            }
            (Some(failure), outcome) => return Err(format!("{failure}\nbut CPython: {outcome:?}")),
        };
        let dates = program.payment_times(&times);
        let flow = |date| Wanted { quantity: Quantity::Value(Some(date)), by: [None; 2] };
        let values = program.evaluate(&(0..dates.len()).map(flow).collect::<Vec<_>>(), inputs);
        let found: BTreeMap<usize, f64> = dates.into_iter().map(step).zip(values).collect();
        for date in found.keys().chain(expected.keys()).collect::<BTreeSet<_>>() {
            let payments = expected.get(date).map_or(&[][..], Vec::as_slice);
            let size: f64 = payments.iter().map(|payment| payment.abs()).sum();
            let flow = found.get(date).copied().unwrap_or_default();
            let is_close = (flow - payments.iter().sum::<f64>()).abs() <= TOLERANCE * size;
            if !is_close {
                return Err(format!("step {date} pays {flow}, but in CPython {payments:?}"));
            }
        }
        self.finished += 1;
        Ok(())
    }
}
