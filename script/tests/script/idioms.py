"""Ways to write payoffs that must compile. Each function whose first argument is `path` is run."""

import math


def worst_of_breaks_and_then_pays(path, fixings, strike):
    for t in fixings:
        if all(price > 1.05 * strike for price in path.spots(t)):
            break
    path.pay(t, min(path.spots(t)))


def target_is_reached_by_a_count(path, fixings, strike):
    count = 0
    for t in fixings:
        if path.spot(t) > strike:
            count += 1
        if count >= 3:
            break
    path.pay(t, 100 + count)


def flag_keeps_the_date(path, fixings, maturity, strike):
    alive, when = True, maturity
    for t in fixings:
        if alive and 1.05 * strike < path.spot(t) < 1.2 * strike:
            alive, when = False, t
    path.pay(when, 1 if alive else 2)


def index_is_chosen_by_a_break(path, fixings, strike):
    for i in range(len(fixings)):
        if path.spot(fixings[i]) > 1.1 * strike:
            break
    path.pay(fixings[i], 1 + i)


def worst_of_chooses_an_index(path, fixings, strike):
    called = len(fixings) - 1
    for i, t in enumerate(fixings):
        if all(price > strike for price in path.spots(t)):
            called = i
            break
    path.pay(fixings[called], 1 + called)


def watches_until_the_break(path, fixings, strike):
    for t in fixings:
        if path.spot(t) > 1.1 * strike:
            break
    path.pay(t + 0.125, path.low(0, t) + path.spot(t + 0.125))


def pays_at_the_first_hit(path, fixings, maturity, strike):
    hits = [t for t in fixings if path.spot(t) > 1.1 * strike]
    if hits:
        path.pay(hits[0], 1)
        path.pay(maturity, hits[-1])


def appends_on_each_side(path, fixings, strike):
    coupons = []
    for t in fixings:
        if path.spot(t) > 1.1 * strike:
            coupons.append(2)
        elif path.spot(t) > strike:
            coupons.append(1)
        else:
            coupons.append(0)
    for t, coupon in zip(fixings, coupons):
        path.pay(t, coupon)


def appends_before_continue(path, fixings, strike):
    flows = []
    for t in fixings:
        if path.spot(t) < strike:
            flows.append((t, 0))
            continue
        flows.append((t, path.spot(t)))
    for t, amount in flows:
        path.pay(t, amount)


def reads_the_last_item_after_a_break(path, fixings, maturity, strike):
    levels = []
    for t in fixings:
        levels.append(path.spot(t) / strike)
        if levels[-1] > 1.1:
            break
    path.pay(maturity, levels[-1] + sum(levels) / len(levels))


def fills_lists_that_were_in_a_tuple(path, fixings, maturity):
    rows, pairs = [[], []], []
    for t in fixings:
        rows[len(pairs) % 2].append(path.spots(t))
        pairs.append((t, path.spot(t)))
    path.pay(maturity, rows[1][0][0] + pairs[-1][1])


def reads_its_dates_backwards(path, maturity):
    if path.spot(maturity) == path.spot(maturity / 2):
        raise ValueError("the price stood still")
    path.pay(maturity, 1)


def has_no_date_of_a_side_that_is_never_taken(path, maturity):
    if path.low(0, maturity) == path.low(0, maturity) and path.spot(0.5) != path.spot(0.25):
        path.pay(maturity, 1)
    if path.spot(maturity) > 100 and not path.spot(maturity) > 100:
        path.pay(0.375, 1)


def doubled(x):
    return 2 * x, x


def calls_on_a_side_that_is_never_taken(path, maturity, strike):
    is_up = path.spot(maturity) > strike
    if is_up:
        path.pay(maturity, 1 if is_up else doubled(strike)[0] + 1)


def unpacks_only_what_a_filter_passed(path, maturity, strike):
    pair = (1, 2) if path.spot(maturity) > strike else None
    found = [one for one in [pair] if one is not None]
    path.pay(maturity, sum(a + b for a, b in found))


def grown(items):
    items.append(1)
    return len(items)


def difference(a, b):
    return a - b


def computes_keywords_in_their_written_order(path, maturity):
    items = []
    path.pay(maturity, difference(b=grown(items), a=grown(items)))


def unpacks_a_generator(path, maturity):
    first, second = (path.spot(t) for t in (0, maturity))
    path.pay(maturity, second / first)


def starts_from_infinities(path, fixings, maturity, cap=math.inf):
    lowest, highest = float("inf"), -math.inf
    for t in fixings:
        if path.spot(t) < lowest:  # noqa: PLR1730
            lowest = path.spot(t)
        highest = max(highest, path.spot(t))
    path.pay(
        maturity, min(highest - lowest, 2 * cap) + (highest / cap > 0) + (highest / math.inf > 0)
    )


def removes_the_best_asset_in_turn(path, fixings, maturity):
    initial = path.spots(0)
    is_left, total = [True] * len(initial), 0
    for t in fixings[: len(initial)]:
        returns = [now / then for now, then in zip(path.spots(t), initial)]
        best = None
        for asset, value in enumerate(returns):
            if is_left[asset] and (best is None or value > returns[best]):
                best = asset
        total += returns[best]
        is_left[best] = False
    path.pay(maturity, total)


def compares_with_its_own_extreme(path, fixings, maturity):
    prices = [path.spot(t) for t in [0, *fixings]]
    peak, records = prices[0], 0
    for price in prices:
        peak = max(peak, price)
        records += price >= peak
    path.pay(maturity, records + sum(t for t, price in enumerate(prices) if price == peak))


def averages_the_best_few(path, fixings, maturity):
    best = sorted((path.spot(t) for t in fixings), reverse=True)[:3]
    path.pay(maturity, sum(best) / len(best))


def rounds_as_python_does(path, maturity):
    for place, value in enumerate(
        [round(2.675, 2), round(2.5), round(1250, -2), -7 // 2, 1 // 0.1]
    ):
        path.pay(maturity + place / 8, value)


def keeps_a_state_as_a_word(path, fixings, maturity, strike):
    state = "waiting"
    for t in fixings:
        if state == "waiting" and path.spot(t) < 0.9 * strike:
            state = "in"
        elif state == "in" and path.spot(t) > strike:
            state = "out"
    path.pay(maturity, 1 if state in ("in", "out") else 2)


def first_date_above(fixings, path, level):
    for t in fixings:
        if path.spot(t) > level:
            return t
    return None


def pays_on_the_date_that_a_function_found(path, fixings, maturity, strike):
    hit = first_date_above(fixings, path, 1.1 * strike)
    if hit is None:
        path.pay(maturity, path.spot(maturity))
    else:
        path.pay(hit, 100 * (1 + 0.05 * hit))


def keeps_the_first_date_while_it_goes_on(path, fixings, strike):
    when = None
    for t in fixings:
        if when is None and (path.spot(t) > 1.1 * strike or min(path.spots(t)) < 0.8 * strike):
            when = t
    if when is not None:
        path.pay(when, path.spot(when))


def falls_back_on_the_maturity(path, fixings, maturity, strike):
    when = None
    for t in fixings:
        if when is None and all(price > strike for price in path.spots(t)):
            when = t
    path.pay(maturity if when is None else when, 1)


def leaves_a_corridor_with_a_running_sum(path, fixings, strike):
    total = 0
    for t in fixings:
        total += path.spot(t)
        if path.spot(t) < 0.8 * strike or path.spot(t) > 1.2 * strike:
            break
    path.pay(t, total)


def needs_two_dates_in_a_row(path, fixings, strike):
    for before, t in zip(fixings, fixings[1:]):
        if path.spot(before) > strike and path.spot(t) > strike:
            break
    path.pay(t, path.spot(before))
