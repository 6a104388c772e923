"""Runs payoffs on given paths. It reads a batch as JSON, and writes an outcome for each run."""

import json
import sys
import traceback

FILE = "payoffs.py"


class Path:
    """Prices on a regular grid of dates, and what has been paid on each."""

    def __init__(self, prices, steps_a_year, has_assets):
        self.prices = prices
        self.steps_a_year = steps_a_year
        self.has_assets = has_assets
        self.payments = {}

    def step(self, t):
        return round(t * self.steps_a_year)

    def spot(self, t):
        return self.prices["spots"][self.step(t)]

    def spots(self, t):
        if not self.has_assets:
            return [self.spot(t)]
        return [asset[self.step(t)] for asset in self.prices["assets"]]

    def low(self, a, b):
        return min([self.spot(a), *self.prices["lows"][self.step(a) : self.step(b)]])

    def high(self, a, b):
        return max([self.spot(a), *self.prices["highs"][self.step(a) : self.step(b)]])

    def pay(self, t, amount):
        amount = float(amount)
        if t >= 0:
            self.payments.setdefault(self.step(t), []).append(amount)


def argument(value):
    """A fresh copy, in which a whole number can be a loop's length."""
    if isinstance(value, list):
        return list(value)
    if isinstance(value, dict):
        value = float(value["real"])
        return int(value) if value.is_integer() else value
    return value


def outcome(function, path, arguments):
    try:
        function(path, *map(argument, arguments))
    except (ArithmeticError, AssertionError, IndexError, NameError, TypeError, ValueError) as error:
        frames = traceback.walk_tb(error.__traceback__)
        lines = [line for frame, line in frames if frame.f_code.co_filename == FILE]
        return {"Raised": [lines[-1], repr(error)]}
    return {"Paid": path.payments}


def outcomes(script, paths, steps_a_year):
    names = {"__name__": "payoffs"}
    exec(compile(script["text"], FILE, "exec"), names)  # noqa: S102
    function = names[script["name"]]
    return [
        [outcome(function, Path(prices, steps_a_year, has_assets), arguments) for prices in paths]
        for arguments, has_assets in script["calls"]
    ]


if __name__ == "__main__":
    batch = json.load(sys.stdin)
    results = [outcomes(one, batch["paths"], batch["steps_a_year"]) for one in batch["scripts"]]
    sys.stdout.write(json.dumps(results))
