"""Payoffs that can be smoothed, each in its own way. Those of `idioms.py` are tried too."""

import math


def steps_up(path, fixings, strike):
    for number, t in enumerate(fixings, 1):
        if min(path.spots(t)) >= strike:
            return path.pay(t, 100 + number)
    path.pay(t, min(path.spots(t)) if min(path.spots(t)) < 0.8 * strike else 100)


def pays_coupons_inside_a_corridor(path, fixings, strike):
    for t in fixings:
        if not 0.8 * strike < path.spot(t) < 1.2 * strike:
            return path.pay(t + 0.01, 3)
        path.pay(t, max(path.spot(t) - strike, 0) + (path.spot(t) > 0.9 * strike))


def steps_down_from_a_later_start(path, fixings, strike):
    for number, t in enumerate(fixings[1:]):
        level = 100 * path.spot(t) / path.spot(fixings[0])
        if level < strike - 5 * number:
            return path.pay(t, level)


def remembers_coupons_and_a_knock(path, fixings, strike):
    owed, is_knocked = 0, False
    for t in fixings:
        owed += 1
        if path.spot(t) < 0.85 * strike:
            is_knocked = True
        elif path.spot(t) > 0.95 * strike:
            path.pay(t, owed)
            owed = 0
        if path.spot(t) > 1.1 * strike:
            return
    path.pay(t, min(path.spot(t) - strike, 0) if is_knocked else 0)


def keeps_a_flag_and_an_amount(path, fixings, maturity, strike):
    is_alive, amount = True, -5
    for t in fixings:
        if is_alive and path.spot(t) > strike:
            is_alive, amount = False, path.spot(t) * t
    path.pay(maturity, amount)


def is_a_digital_on_an_average(path, fixings, maturity, strike):
    path.pay(maturity, sum(path.spot(t) for t in [0, *fixings]) > strike * (len(fixings) + 1))


def has_powers_and_logarithms(path, maturity, strike):
    level = path.spot(maturity) / strike
    path.pay(maturity, max(level**2 - level, 0) + min(1 / level, 1.1) + abs(math.log(level)))
    path.pay(maturity, level**0.3 if math.sqrt(level) < 0.95 else 0)


def counts_two_of_three(path, fixings, maturity, strike):
    path.pay(maturity, sum(path.spot(t) > strike for t in fixings[:3]) >= 2)


def clips_returns(path, fixings, maturity, strike):
    prices = [strike] + [path.spot(t) for t in fixings]
    returns = [min(max(prices[i + 1] / prices[i] - 1, -0.05), 0.04) for i in range(len(fixings))]
    path.pay(maturity, max(sum(returns), 0))


def counts_rises(path, fixings, maturity, strike):
    prices = [strike] + [path.spot(t) for t in fixings]
    path.pay(maturity, sum(prices[i + 1] > prices[i] for i in range(len(fixings))) / 4)


def watches_both_sides(path, maturity, strike):
    if path.low(0, maturity) / strike > 0.7 and path.high(0, maturity) - strike <= 40:
        path.pay(maturity, max(path.spot(maturity) - strike, 0))


def knocks_in_later(path, fixings, maturity, strike):
    if path.low(fixings[0], maturity) <= 0.009 * strike * path.spot(fixings[0]):
        path.pay(maturity, 1)


def uses_every_smooth_function(path, maturity, strike):
    x = path.spot(maturity) / (path.spot(maturity) + strike)
    angles = math.acos(x) + 2 * math.asin(x) + math.atan(x) + math.cos(x) + math.sin(x)
    growths = math.cosh(x) + math.sinh(x) + math.tanh(x) + math.tan(x) + math.expm1(x)
    logs = math.log10(x) + math.log2(x) + math.log1p(x) + math.log(strike, 1 + x)
    path.pay(maturity, angles + growths + logs + math.erf(x) + 2 * math.erfc(x) + x**x)
