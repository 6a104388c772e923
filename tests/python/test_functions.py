"""Functions mean what they would in Python at the time of the call."""

import functools
import inspect
import math
import runpy
import types
from math import sqrt as root
from pathlib import Path

import numpy as np
import pytest
from desk import black_scholes, book, calls, estimates, near, refusal, single

import sdmc

DISCOUNT = math.exp(-0.05)
NOTIONAL, WEIGHTS = np.float64(1 / 3), (1, [2.5, -math.inf])
TERMS = types.SimpleNamespace(cap=7, library=types.SimpleNamespace(twice=None))


def price(function, **terms):
    (found,) = estimates(single(kind=function.__name__, payoffs=[function], **terms))
    return found


def paid_in_python(function):
    flows = []
    function(types.SimpleNamespace(pay=lambda t, amount: flows.append(amount)), 1)
    return pytest.approx(DISCOUNT * sum(flows), rel=1e-12)


def twice(x):
    return 2 * x


TERMS.library.twice = twice


def european(x):
    return max(x, 0)


def uses_constants(path, maturity):
    path.pay(maturity, NOTIONAL * WEIGHTS[1][0] + max(WEIGHTS[1][1], math.pi) + root(math.log(3)))


def uses_attributes(path: "Path", maturity: np.float64, cap=2) -> None:
    café: np.ndarray = TERMS.library.twice(TERMS.cap) + cap
    assert café > 0, f"{np.nan}"
    path.pay(maturity, café + sum(NOTIONAL for NOTIONAL in [1, 2]) + NOTIONAL)


@pytest.mark.parametrize("function", [uses_constants, uses_attributes])
def test_a_function_pays_what_python_would(function):
    assert price(function) == paid_in_python(function)


def test_a_nested_function_takes_its_closure_and_the_defaults_that_it_was_made_with():
    level, biggest = 3, max

    def bonus(x, by=level):
        """A docstring
that is not indented."""  # fmt: skip
        return twice(x) + by

    def nested(path, maturity, *, floor=level + 1):
        path.pay(maturity, biggest(bonus(level), floor) + floor)

    level = 10
    assert price(nested) == paid_in_python(nested) == pytest.approx(DISCOUNT * 27)


def test_functions_that_give_one_name_two_meanings_keep_their_own():
    def make(amount, name):
        def half():
            return amount / 2

        def coupon(path, maturity):
            path.pay(maturity, amount + half())

        coupon.__name__ = name
        return coupon

    job = book(calls(kind=["small", "large"]).drop(columns=["side", "strike"]))
    job["book"]["payoffs"] = (make(2, "small"), make(20, "large"))
    assert estimates(job) == pytest.approx([3 * DISCOUNT, 30 * DISCOUNT])
    job["book"]["payoffs"] = [make(2, "small"), make(20, "small")]
    assert refusal(job).startswith("job['book']['payoffs'][1]: `small` cannot be its name")


def test_a_helper_hides_no_built_in_product():
    def own(path, maturity, strike):
        path.pay(maturity, european(path.spot(maturity) - strike))

    job = book(calls(kind=["own", "european"], side=[None, "call"]))
    job["book"]["payoffs"] = own
    assert estimates(job) == near([black_scholes(100), black_scholes(110)])


def test_a_decorator_counts_by_the_function_that_it_returns():
    def doubled(inner):
        @functools.wraps(inner)
        def outer(path, maturity):
            inner(path, maturity)
            inner(path, maturity)

        return outer

    @doubled
    def unit(path, maturity):
        path.pay(maturity, 1)

    assert price(unit) == pytest.approx(2 * DISCOUNT)


def place_of(function, text):
    lines, first = inspect.getsourcelines(function)
    (at,) = (at for at, line in enumerate(lines) if text in line)
    return f"{__file__}:{first + at}:{lines[at].index(text) + 1}, in `{function.__name__}`: "


def test_an_error_in_a_helper_has_its_own_line():
    def wait(path, t):
        return TERMS.library.twice(t) + {t: 1}[t]

    def outer(path, maturity):
        path.pay(maturity, wait(path, maturity))

    message = refusal(single(kind="outer", payoffs=[outer]))
    problem, line, caret, _ = message.split("\n")
    assert problem.startswith(place_of(wait, "{t: 1}"))
    assert line[caret.index("^") :] == "{t: 1}[t]"
    job = book(calls(kind="outer").drop(columns=["side", "strike"]))
    job["book"]["payoffs"] = [outer]
    assert f"row 2 (index 1), column `kind`: {place_of(wait, '{t: 1}')}" in refusal(job, sdmc.check)


@pytest.mark.parametrize("workers", [None, 1])
def test_a_fault_on_a_path_is_the_jobs(workers):
    def fails(path, maturity):
        path.pay(maturity, math.log(path.spot(maturity) - 100))

    message = refusal(single(kind="fails", payoffs=[fails]), workers=workers)
    assert place_of(fails, "math.log") in message


def test_what_no_payoff_can_use_is_refused_where_it_is_used():
    levels = np.ones(2)

    def array(path, maturity):
        path.pay(maturity, sum(2 * levels))

    def ufunc(path, maturity):
        path.pay(maturity, np.exp(1))

    def unknown(path, maturity):
        path.pay(maturity, absent)  # noqa: F821

    def gamma(path, maturity):
        path.pay(maturity, math.gamma(2))

    for function, text, words in [
        (array, "levels", ".tolist()"),
        (ufunc, "np.exp", "use `math`"),
        (unknown, "absent", "is not defined"),
        (gamma, "math.gamma", "is not supported"),
    ]:
        message = refusal(single(kind=function.__name__, payoffs=[function]))
        assert message.startswith(place_of(function, text)) and words in message


def test_what_has_no_source_is_refused():
    names = {}
    exec("def made(path, maturity): path.pay(maturity, 1)", names)  # noqa: S102 - that is the case
    for function, words in [
        (names["made"], "has not kept the source of `made`"),
        (lambda path: 1, "a lambda"),
        (functools.partial(twice, 1), "of type partial"),
        ("payoffs.py", "of type str"),
    ]:
        message = refusal(single(kind="twice", payoffs=[twice, function]))
        assert message.startswith("job['product']['payoffs'][1]: ") and words in message


def test_a_file_that_was_edited_since_it_was_loaded_is_not_priced():
    file = Path("library.py").absolute()
    file.write_text("def unit(path, maturity):\n    path.pay(maturity, maturity + 1)\n")
    unit = runpy.run_path(str(file))["unit"]
    file.write_text("def unit(path, maturity):\n    path.pay(maturity, maturity + 1)  # Why.\n")
    assert price(unit) == pytest.approx(2 * DISCOUNT)
    file.write_text("def unit(path, maturity):\n    path.pay(maturity, maturity - 1)\n")
    assert "has changed since it was loaded" in refusal(single(kind="unit", payoffs=[unit]))
