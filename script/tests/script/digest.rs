//! The digest changes with what a payoff computes, and with nothing else.

use sdmc_script::Function;

const TEXT: &str = "\
from math import exp, log
FLOOR = 0.5
def scaled(price, by=2):
    return price / by
def payoff(path, maturity, strike=100, kind='call'):
    level = scaled(path.spot(maturity))
    if False:
        level = 7
    for turn in range(2):
        level += 1
    path.pay(maturity, max(log(level) - strike, FLOOR))
";

fn digest_with(old: &str, new: &str) -> String {
    assert!(TEXT.contains(old), "{old}");
    let function = Function::compile("payoffs.py", &TEXT.replace(old, new), "payoff");
    function.unwrap_or_else(|refusal| panic!("{refusal}")).digest().into()
}

#[test]
fn it_ignores_what_is_not_computed() {
    for (old, new) in [
        ("level = 7", "level = (  7.0 )  # Never.\n"),
        ("'call'):", "'call'):\n    \"\"\"A call.\"\"\""),
        ("maturity, strike=100", "maturity: float, strike: float = 100"),
        ("level = scaled", "turn: int\n    level: float = scaled"),
        ("FLOOR = 0.5", "OTHER = 1\ndef unused():\n    while 1: pass\nFLOOR = 0.5"),
        ("level", "ratio"),
        ("price", "value"),
        ("path", "prices"),
        ("scaled", "halved"),
        ("FLOOR", "LEAST"),
    ] {
        assert_eq!(digest_with(old, new), digest_with("", ""), "{new}");
    }
}

#[test]
fn it_changes_with_all_that_is_computed() {
    for (old, new) in [
        ("0.5", "0.5000000000000001"),
        ("by=2", "by=3"),
        ("price / by", "by / price"),
        ("price / by", "price // by"),
        ("=100", "=101"),
        ("'call'", "'put'"),
        ("strike", "barrier"),
        ("level = 7", "level = 8"),
        ("level += 1", "turn += 1"),
        ("    path.pay", "        path.pay"),
        ("max", "min"),
        ("exp, log", "exp as log"),
    ] {
        assert_ne!(digest_with(old, new), digest_with("", ""), "{new}");
    }
}
