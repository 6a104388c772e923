//! What is outside the subset, or wrong on every path, is refused at its line and column.

use sdmc_script::{Argument, Assets, Call, Datum, Function, Input, Refusal};

/// A file in which these lines are the body of `payoff(path)`, from line 2 and column 5 on.
pub fn payoff(body: &str) -> String {
    format!("def payoff(path):\n    {}\n    path.pay(9, 1)\n", body.replace('\n', "\n    "))
}

pub fn refusal(text: &str) -> Option<Refusal> {
    let call = Call { diary: None, arguments: Vec::new(), assets: Assets::One };
    Function::compile("payoffs.py", text, "payoff").and_then(|one| one.program(&call)).err()
}

/// `§` marks where the refusal must point, and is not in the file.
#[track_caller]
fn assert_refused(marked: &str, problem: &str) {
    let (before, _) = marked.split_once('§').expect("the place is marked");
    let start = before.rsplit('\n').next().unwrap_or_default();
    let place = (before.split('\n').count(), 1 + start.chars().count());
    let found = refusal(&marked.replace('§', "")).unwrap_or_else(|| panic!("accepted:\n{marked}"));
    assert!(found.problem.contains(problem) && !found.remedy.is_empty(), "{found}");
    assert_eq!((found.line, found.column), place, "{found}");
}

#[test]
fn what_is_outside_the_subset_is_refused() {
    for (body, problem) in [
        ("x = 1\n§while x:\n    x = 0", "`while`"),
        ("x = path.§today", "the attribute `today`"),
        ("é = [1]; é.§pop()", "the attribute `pop`"),
        ("§import math", "an import inside"),
        ("x = §lambda: 1", "`lambda`"),
        ("x = §{1: 2}", "a dict"),
        ("§print(1)", "`print` is not defined"),
        ("x = max([1], §key=abs)", "`key`"),
        ("x = 1 +§* 2", "not valid Python"),
    ] {
        assert_refused(&payoff(body), problem);
    }
}

#[test]
fn only_math_is_imported() {
    assert_refused(&format!("import math, §numpy\n{}", payoff("pass")), "`numpy` cannot");
    assert_refused(&format!("§from os import path\n{}", payoff("pass")), "`os` cannot");
}

#[test]
fn recursion_is_refused() {
    assert_refused(&payoff("§payoff(path)"), "recursion");
    let pair = "def a(n):\n    return b(n)\ndef b(n):\n    return 1 + §a(n)\n";
    assert_refused(&format!("{pair}{}", payoff("a(1)")), "recursion");
    assert_refused(&format!("A = B\nB = §A\n{}", payoff("x = A")), "recursion");
}

#[test]
fn a_loop_whose_length_depends_on_a_price_is_refused() {
    for body in [
        "for i in §range(int(path.spot(1))):\n    pass",
        "for t in §[t for t in (1, 2) if path.spot(t) > 100]:\n    pass",
        "a = []\nif path.spot(1) > 100:\n    a.append(1)\nfor x in §a:\n    pass",
    ] {
        assert_refused(&payoff(body), "depends on a price");
    }
}

#[test]
fn a_payment_that_uses_a_later_price_is_refused() {
    for body in [
        "§path.pay(1, path.spot(2))",
        "§path.pay(0, path.spot(1))",
        "§path.pay(-1, path.spot(0))",
        "§path.pay(1, path.low(0, 2))",
        "if path.spot(2) > 100:\n    §path.pay(1, 1)",
        "if path.spot(2) > 100:\n    return\n§path.pay(1, 1)",
        "§path.pay(1 if path.spot(2) > 100 else 2, 1)",
        "for t in (1, 2):\n    if path.spot(t) > 100:\n        break\n§path.pay(t, path.spot(2))",
    ] {
        assert_refused(&payoff(body), "depends on a later price");
    }
}

#[test]
fn arguments_must_match() {
    assert_refused(&payoff("§path.pay(1)"), "`amount` of `pay` is missing");
    let with = |call| format!("def f(a, b=1, *, c=2):\n    return a\n{}", payoff(call));
    assert_refused(&with("§f(b=2)"), "`a` of `f` is missing");
    assert_refused(&with("f(1, 2, §3)"), "too many");
    assert_refused(&with("f(1, §a=2)"), "cannot take `a`");
}

/// A program computes all their items at once, so it would pay something else.
#[test]
fn what_python_would_compute_later_is_refused() {
    for (body, problem) in [
        ("k = 1\nfor x in §(k * i for i in (1, 2)):\n    k += x", "a generator"),
        ("z = enumerate(§(i for i in (1, 2)))", "a generator"),
        ("a = [1]\nz = zip(a, a)\na[0] = 2\nx = §list(z)", "has changed"),
        ("a = [1]\n§a.extend(2 * a[-1] for i in (1, 2))", "the list that it extends"),
        ("a = [1]\nfor x in a:\n    §a.append(x)", "a loop is running"),
        ("a = [1]\nb = [§a.append(x) for x in a if len(a) < 3]", "a loop is running"),
    ] {
        assert_refused(&payoff(body), problem);
    }
    assert_refused(&format!("Z = zip([1], [2])\n{}", payoff("x = list(§Z)")), "the first path");
}

#[test]
fn an_error_of_every_path_is_refused() {
    assert_refused(&payoff("x = §path.spot(1) / 0"), "divides by zero");
    assert_refused(&payoff("x = §[1][1]"), "no such item");
    assert_refused(&payoff("x = §0 * float('inf')"), "NaN");
}

#[test]
fn a_nan_from_an_infinite_argument_fails_the_paths_that_take_it() {
    let text =
        "def payoff(path, cap):\n    if path.spot(1) > 100:\n        path.pay(1, cap - cap >= 0)";
    let function = Function::compile("payoffs.py", text, "payoff").unwrap();
    let failing_line = |cap: f64, unit: f64| {
        let call = Call { diary: None, arguments: vec![Argument::Real(cap)], assets: Assets::One };
        let inputs = |input| match input {
            Input::Argument(_) => cap,
            Input::Datum(Datum::Unit) => unit,
            _ => 0.0,
        };
        function.program(&call).unwrap().failure(inputs).map(|failure| failure.line)
    };
    assert_eq!(failing_line(5.0, 110.0), None);
    assert_eq!(failing_line(f64::INFINITY, 110.0), Some(3));
    assert_eq!(failing_line(f64::INFINITY, 90.0), None);
}

#[test]
fn an_unused_function_is_only_parsed() {
    let with = |line| format!("def unused(x):\n    {line}\n{}", payoff("pass"));
    assert_eq!(refusal(&with("while x.y: import os")), None);
    assert_refused(&with("x = §)"), "not valid Python");
}
