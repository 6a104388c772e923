//! A smoothed payoff has the payoff's mean, and derivatives that add up to its changes. A jump that was left
//! in would fail the second. Both run on tapes, under a small model of this file's own.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sdmc_script::{
    Argument, Assets, By, Call, Datum, Function, Input, Instruction, Parameter, Program, Quantity,
    Side, Tape, Wanted,
};

const DATES: usize = 5;
const ASSETS: usize = 3;

/// The spot, the vol and the strike.
type At = [f64; 3];
const NOMINAL: At = [98.0, 0.25, 100.0];

/// For each interval: the common draw, each asset's own, and a uniform number for the bridge.
struct Draws(Vec<[f64; ASSETS + 2]>);

impl Draws {
    fn new(rng: &mut ChaCha8Rng, dates: usize) -> Self {
        let mut draw = |place: usize| {
            let (radius, angle): (f64, f64) = (1.0 - rng.random::<f64>(), rng.random());
            let normal =
                (-2.0 * libm::log(radius)).sqrt() * libm::cos(std::f64::consts::TAU * angle);
            if place > ASSETS { radius } else { normal }
        };
        Self((0..dates).map(|_| std::array::from_fn(&mut draw)).collect())
    }

    fn datum(&self, times: &[f64], [spot, vol, _]: At, datum: Datum) -> f64 {
        let deviation =
            |date: usize| vol * (times[date] - times[..date].last().unwrap_or(&0.0)).sqrt();
        let sum = |dates: usize, place: usize| {
            (0..dates).map(|date| deviation(date) * self.0[date][place]).sum::<f64>()
        };
        let log =
            |dates: usize| sum(dates, 0) - 0.5 * vol * vol * times[..dates].last().unwrap_or(&0.0);
        let reach = |date: usize, side| {
            let uniform = self.0[date][ASSETS + 1];
            -0.5 * deviation(date)
                * deviation(date)
                * libm::log(if side == Side::Low { uniform } else { 1.0 - uniform })
        };
        match datum {
            Datum::Unit | Datum::SignedToday => spot,
            Datum::AssetToday(_) => 100.0,
            Datum::LogSpot(date) | Datum::OpeningEnd(date) | Datum::LaterExtreme(date, _) => {
                log(date + 1)
            }
            Datum::LogAsset(date, asset) => {
                libm::log(105.0) + log(date + 1) + 0.5 * sum(date + 1, 1 + asset)
            }
            Datum::Discount(date) => libm::exp(-0.1 * vol * times[date]),
            Datum::Extreme(date, side) => {
                let (from, to) = (log(date), log(date + 1));
                0.5 * (from
                    + to
                    + side.sign() * ((to - from) * (to - from) + 4.0 * reach(date, side)).sqrt())
            }
            Datum::OpeningReach(date, side) => reach(date, side),
            Datum::Move(date) => deviation(date) * self.0[date][0],
            Datum::Deviation(date) | Datum::WholeDeviation(date) => deviation(date),
            Datum::Draw(date) => self.0[date][0],
            Datum::SignedSpot(_) => panic!("the underlying is positive"),
        }
    }
}

struct Case {
    name: String,
    program: std::sync::Arc<Program>,
    numbers: Vec<f64>,
    times: Vec<f64>,
    strike: Option<usize>,
}

impl Case {
    fn run(&self, tape: &Tape, draws: &Draws, at: At) -> Vec<f64> {
        let of = |datum, shift: f64| draws.datum(&self.times, [at[0], at[1] + shift, at[2]], datum);
        let input = |input| match input {
            Input::Argument(place) if Some(place) == self.strike => at[2],
            Input::Argument(place) => self.numbers[place],
            Input::Datum(datum) => of(datum, 0.0),
            Input::Slope(_, datum) => (of(datum, 1e-6) - of(datum, -1e-6)) / 2e-6,
        };
        let (numbers, mut rows) =
            (tape.numbers(input), Vec::from_iter(tape.inputs.iter().copied().map(input)));
        rows.resize(tape.rows, f64::NAN);
        // Twice, as for two points of one walk.
        for &instruction in tape.shared.iter().chain(&tape.own).chain(&tape.own) {
            match instruction {
                Instruction::Fill { to, number } => rows[to as usize] = numbers[number as usize],
                Instruction::Apply { operation, to, from } => {
                    rows[to as usize] = operation.of(from.map(|row| rows[row as usize]))
                }
            }
        }
        tape.outputs.iter().map(|&row| rows[row]).collect()
    }
}

fn cases(text: &str) -> Vec<Case> {
    let argument = |parameter: &Parameter| match &*parameter.name {
        "fixings" => Argument::List((1..=DATES).map(|date| date as f64 / DATES as f64).collect()),
        "maturity" => Argument::Real(1.0),
        _ => parameter.default.clone().unwrap_or(Argument::Real(NOMINAL[2])),
    };
    let case = |name: String| {
        let function = Function::compile("file.py", text, &name).expect("it compiles");
        let arguments = function.parameters().iter().map(argument).collect();
        let call = Call {
            diary: None,
            arguments,
            assets: Assets::Several { count: ASSETS, is_signed: Some(false) },
        };
        let (program, numbers) =
            (function.program(&call).expect("it has a program"), call.numbers());
        let strike = function.parameters().iter().position(|parameter| parameter.name == "strike");
        let strike = strike.map(|strike| call.places(strike).start);
        Case { name, times: program.times(&numbers), program, numbers, strike }
    };
    let names = Function::names("file.py", text).expect("it parses").into_iter();
    names.filter(|name| text.contains(&format!("def {name}(path"))).map(case).collect()
}

fn smoothed_cases() -> Vec<Case> {
    let mut all = cases(include_str!("smoothed.py"));
    let rough: Vec<_> = all
        .iter()
        .filter(|case| case.program.smoothed_dates().is_none())
        .map(|case| &case.name)
        .collect();
    assert!(rough.is_empty(), "{rough:?}");
    let idioms = cases(include_str!("idioms.py")).into_iter();
    all.extend(
        idioms.filter(|case| case.program.smoothed_dates().is_some_and(|dates| !dates.is_empty())),
    );
    all
}

#[test]
fn a_smoothed_payoff_has_the_mean_of_the_payoff() {
    const PATHS: usize = 20_000;
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for case in smoothed_cases() {
        let wanted = [Quantity::Value(None), Quantity::Smoothed(None)]
            .map(|quantity| Wanted { quantity, by: [None; 2] });
        let (tape, mut sum, mut squares) = (case.program.tape(&wanted, false), 0.0, 0.0);
        for _ in 0..PATHS {
            let values = case.run(&tape, &Draws::new(&mut rng, case.times.len()), NOMINAL);
            let gap = values[1] - values[0];
            (sum, squares) = (sum + gap, squares + gap * gap);
        }
        assert!(
            sum.abs() <= 4.0 * squares.sqrt() + 1e-9,
            "{}: {} errors",
            case.name,
            sum / squares.sqrt()
        );
    }
}

#[test]
fn its_derivatives_add_up_to_its_changes() {
    const STEPS: usize = 500;
    /// What rounding may add to a value of some 100.
    const ROUNDING: f64 = 1e-13;
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    for case in smoothed_cases() {
        let mut moves = vec![(None, By::Unit, 0), (None, By::Direction(0), 1)];
        moves.extend(case.strike.map(|place| (None, By::Argument(place), 2)));
        let reads_assets = case
            .program
            .inputs()
            .iter()
            .any(|input| matches!(input, Input::Datum(Datum::LogAsset(..))));
        if case.program.is_smooth_in_the_spot() && !reads_assets {
            moves.push((Some(By::Unit), By::Unit, 0));
        }
        for (first, by, place) in moves {
            let wanted = [[first, None], [first, Some(by)]]
                .map(|by| Wanted { quantity: Quantity::Smoothed(None), by });
            let tape = case.program.tape(&wanted, false);
            for _ in 0..10 {
                let (draws, step) =
                    (Draws::new(&mut rng, case.times.len()), 0.25 * NOMINAL[place] / STEPS as f64);
                let along = |number: usize| {
                    let mut at = NOMINAL;
                    at[place] = 0.9 * at[place] + step * number as f64;
                    case.run(&tape, &draws, at)
                };
                let values: Vec<Vec<f64>> = (0..=STEPS).map(along).collect();
                let steepest = values.iter().map(|value| value[1].abs()).fold(1e-9, f64::max);
                // Across a kink, the change is between what the slopes on its two sides would make it.
                for pair in values.windows(2) {
                    let (slope, [a, b]) =
                        ((pair[1][0] - pair[0][0]) / step, [pair[0][1], pair[1][1]]);
                    let miss = (slope - 0.5 * (a + b)).abs() - 0.5 * (a - b).abs();
                    assert!(
                        miss <= 1e-3 * steepest + ROUNDING / step,
                        "{} by {first:?}, {by:?}: {slope}, not {a} to {b}",
                        case.name
                    );
                }
            }
        }
    }
}

#[test]
fn a_jump_that_no_line_moves_is_left_to_differences() {
    let text = "def ratios(path, fixings):\n path.pay(1, all(path.spot(t) > path.spot(t - 0.2) for t in fixings))\n\
                def rounded(path):\n path.pay(1, round(path.spot(1)))\n\
                def assets(path):\n path.pay(1, path.spots(1)[0] > path.spots(1)[1])\n\
                def gap(path, strike):\n path.pay(1, path.spots(1)[0] - path.spots(1)[1] > strike / 1e9)\n";
    let rough: Vec<bool> =
        cases(text).iter().map(|case| case.program.smoothed_dates().is_none()).collect();
    assert_eq!(rough, [true; 4]);
}
