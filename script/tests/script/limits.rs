//! A script past a limit is refused soon, and none overflows a small stack.

use std::time::{Duration, Instant};

use sdmc_script::{MAX_BYTES, Refusal};

use crate::refusals::{payoff, refusal};

/// The default of a thread in Rust, and in tokio and rayon.
const STACK_BYTES: usize = 2 << 20;

/// Ten times what the slowest takes on a busy machine, and far less than any would take with no limit.
const PATIENCE: Duration = Duration::from_secs(30);

fn outcome(text: String) -> Option<Refusal> {
    let (start, thread) = (Instant::now(), std::thread::Builder::new().stack_size(STACK_BYTES));
    let outcome = thread.spawn(move || refusal(&text)).expect("a thread starts").join();
    assert!(start.elapsed() < PATIENCE);
    outcome.expect("it does not panic")
}

#[track_caller]
fn assert_refused(text: String, problem: &str, (line, column): (usize, usize)) {
    let found = outcome(text).expect("it is refused");
    assert!(found.problem.contains(problem), "{found}");
    assert_eq!((found.line, found.column), (line, column), "{found}");
}

/// Which part of the line passes the limit depends on how steps are counted.
#[track_caller]
fn assert_too_long(text: String, lines: std::ops::RangeInclusive<usize>) {
    let found = outcome(text).expect("it is refused");
    assert!(found.problem.contains("unrolled") && lines.contains(&found.line), "{found}");
}

/// `f0` returns its argument, and each later one returns `form`, with `f` for the one before.
fn chain(length: usize, form: &str) -> String {
    let link =
        |n: usize| format!("def f{n}(x): return {}\n", form.replace("f(", &format!("f{}(", n - 1)));
    let links: String = (1..=length).map(link).collect();
    format!("def f0(x): return x\n{links}{}", payoff(&format!("f{length}(path.spot(1))")))
}

#[test]
fn a_file_may_have_256_kib() {
    let padded = |size: usize| payoff("pass") + &"#".repeat(size - payoff("pass").len());
    assert_eq!(outcome(padded(MAX_BYTES)), None);
    assert_refused(padded(MAX_BYTES + 1), "256 KiB", (1, 1));
}

#[test]
fn a_long_sum_is_too_deep() {
    let sum = |terms: usize| payoff(&format!("x = 1{}", "+1".repeat(terms - 1)));
    assert_eq!(outcome(sum(99)), None);
    assert_refused(sum(100), "nested more than 100", (2, 9));
    assert_refused(sum(130_000), "nested more than 100", (2, 9));
}

#[test]
fn deep_brackets_and_long_chains_are_too_deep() {
    let forms = [("(", ")"), ("[", "]"), ("-", ""), ("not ", ""), ("abs(", ")"), ("2**", "")];
    let more = [("1 if y else ", ""), ("", "[0]"), ("", ".spot(1)"), ("lambda:", "")];
    for (open, close) in forms.into_iter().chain(more) {
        let text = payoff(&format!("y = {}y{}", open.repeat(20_000), close.repeat(20_000)));
        let found = outcome(text).expect("it is refused");
        assert!(found.problem.contains("nested more than 100") && found.line == 2, "{found}");
    }
}

#[test]
fn a_long_chain_of_elif_is_too_deep() {
    let choices = |count: usize| {
        let arms: String = (0..count).map(|n| format!("\nelif x < {n}: x = 1")).collect();
        payoff(&format!("x = path.spot(1)\nif x > 1e6: pass{arms}"))
    };
    assert_eq!(outcome(choices(97)), None);
    assert_refused(choices(9000), "nested more than 100", (101, 10));
}

#[test]
fn a_long_chain_of_calls_is_too_deep() {
    assert_eq!(outcome(chain(90, "f(x)")), None);
    assert_refused(chain(5000, "f(x)"), "calls are nested more than 100", (4903, 22));
}

#[test]
fn each_kind_of_nesting_meets_its_limit_before_the_stack_ends() {
    for (open, close) in [
        ("abs(", ")"),
        ("(x > 1 and ", ")"),
        ("(1 < x < ", ")"),
        ("(", " if x != 2 else 1)"),
        ("sum(", " for i in [1])"),
        ("any(", " for i in [1])"),
        ("[1 for i in [1] if ", "][0]"),
        ("len([1][:", "])"),
        ("([].append(", ") or 1)"),
        ("f0(", ")"),
    ] {
        let form = format!("{}f(x){}", open.repeat(20), close.repeat(20));
        let found = outcome(chain(20, &form)).expect("it is refused");
        assert!(found.problem.contains("nested more than 200"), "{found}");
    }
    for header in ["for i in [1]:", "if x != 2:"] {
        let headers: String =
            (1..60).map(|depth| format!("{}{header}\n", " ".repeat(depth))).collect();
        let link = |n: usize| format!("def f{n}(x):\n{headers}{}f{}(x)\n", " ".repeat(60), n + 1);
        let links: String = (0..5).map(link).collect();
        let text = format!("{links}def f5(x): pass\n{}", payoff("f0(path.spot(1))"));
        assert!(outcome(text).is_some_and(|found| found.problem.contains("nested more than 200")));
    }
}

#[test]
fn lists_lie_at_most_eight_deep() {
    let wrapped = |times| payoff(&format!("a = []\nfor i in range({times}):\n    a = [a]"));
    assert_eq!(outcome(wrapped(7)), None);
    assert_refused(wrapped(8), "more than 8 deep", (4, 13));
    assert_refused(payoff("a = []\na.append(a)"), "more than 8 deep", (3, 5));
    let downward = "a = b = []\nfor i in range(99999):\n    b.append([])\n    b = b[0]";
    assert_refused(payoff(downward), "more than 8 deep", (4, 9));
}

#[test]
fn a_script_that_unrolls_too_far_is_refused() {
    assert_refused(payoff("for i in range(10**12):\n    pass"), "unrolled", (2, 14));
    assert_refused(payoff("a = [0] * 10**12"), "unrolled", (2, 9));
    assert_too_long(chain(60, "f(x) + f(x + 1)"), 1..=61);
    for body in [
        "for i in range(10**4):\n    for j in range(10**4):\n        pass",
        "a = [1]\nfor i in range(99):\n    a = a + a",
        "a = [1]\nfor i in range(99):\n    a += a",
        "a = [1] * 10**5\nfor i in range(10**5):\n    b = sorted(a)",
        "x = sum([path.spot(1)] * 10**6)",
        "a = [1] * 10**5\nb = [1 for i in a if 2 in a]",
        "a = [1] * 10**5\nfor i in a:\n    a[0] = 1",
    ] {
        assert_too_long(payoff(body), 2..=4);
    }
}

#[test]
fn dates_variables_and_arguments_are_limited() {
    let dates = |count| payoff(&format!("for i in range(1, {count}):\n    path.spot(i / 9999)"));
    assert_eq!(outcome(dates(20_000)), None);
    assert_refused(dates(20_002), "more than 20000 dates", (3, 9));
    assert_refused(payoff("path.spot(1001)"), "this date is 1001", (2, 5));
    let names = |count, end: &str| (0..count).map(|n| format!("x{n}{end}")).collect::<String>();
    assert_refused(payoff(&names(1000, " = 1\n")), "1000 variables", (1001, 5));
    let text = format!("def payoff(path, {}): path.pay(1, 1)", names(101, ", "));
    assert_refused(text, "100 arguments", (1, 5));
}
