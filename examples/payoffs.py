"""The payoffs of the example jobs. Each is a function of the path and of its product's keys."""

from math import log


def forward_start(path, start, maturity, moneyness=1.0):
    """A call whose strike is set on the start date."""
    strike = moneyness * path.spot(start)
    path.pay(maturity, max(path.spot(maturity) - strike, 0))


def average_strike(path, fixings, maturity):
    """A call that is struck at the average of the fixings."""
    average = sum(path.spot(t) for t in fixings) / len(fixings)
    path.pay(maturity, max(path.spot(maturity) - average, 0))


def range_accrual(path, start, fixings, lower, upper, coupon, period=21):
    """After each period, a yearly coupon for the share of its fixings that were in the range."""
    for first in range(0, len(fixings), period):
        days = fixings[first : first + period]
        share = sum(lower <= path.spot(t) <= upper for t in days) / len(days)
        path.pay(days[-1], 100 * coupon * (days[-1] - start) * share)
        start = days[-1]


def growths(path, dates):
    """The factor by which the price grows from each date to the next."""
    prices = [path.spot(t) for t in dates]
    return [prices[i] / prices[i - 1] for i in range(1, len(prices))]


def cliquet(path, start, fixings, maturity, local_floor, local_cap, global_floor=0.0):
    """The sum of the periods' returns, each held between a floor and a cap."""
    returns = [growth - 1 for growth in growths(path, [start, *fixings])]
    held = [max(local_floor, min(each, local_cap)) for each in returns]
    path.pay(maturity, 100 * max(global_floor, sum(held)))


def variance_swap(path, start, fixings, maturity, strike_vol, vega_notional=1.0):
    """Realised variance against a strike. Near the strike, a point of vol pays the notional."""
    logs = [log(growth) for growth in growths(path, [start, *fixings])]
    realised = sum(x * x for x in logs) / (fixings[-1] - start)
    path.pay(maturity, 100 * vega_notional * (realised - strike_vol**2) / (2 * strike_vol))


def autocallable(path, fixings, maturity, initial, coupon, trigger=1.0, protection=0.7):
    """Repays early, with a coupon for each period so far, once the price is at the trigger."""
    for periods, t in enumerate(fixings, start=1):
        if path.spot(t) >= trigger * initial:
            path.pay(t, 100 + 100 * coupon * periods)
            return
    performance = path.spot(maturity) / initial
    path.pay(maturity, 100 if performance >= protection else 100 * performance)


def worst_of_autocallable(path, fixings, initial, triggers, coupon, coupon_level, protection):
    """A note on the weakest asset, with a trigger for each date. Missed coupons are made up."""
    due = 0
    for t, trigger in zip(fixings, triggers, strict=True):
        worst = min(price / first for price, first in zip(path.spots(t), initial, strict=True))
        due += 100 * coupon
        if worst >= coupon_level:
            path.pay(t, due)
            due = 0
        if worst >= trigger:
            break
    path.pay(t, 100 if worst >= protection else 100 * worst)


def callable_note(path, fixings, initial, coupon, protection=0.7):
    """Pays a coupon on each date, after which the issuer may repay it. The capital is at risk."""
    lowest = initial
    for t in fixings:
        lowest = min(lowest, path.spot(t))
        path.pay(t, 100 * coupon)
        if t < fixings[-1]:
            path.issuer_may_pay(t, 100)
    is_safe = lowest >= protection * initial
    path.pay(t, 100 if is_safe else 100 * min(path.spot(t) / initial, 1))
