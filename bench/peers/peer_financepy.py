# mypy: disable-error-code="import-not-found, import-untyped"
"""FinancePy's best Asian pricer: compiled, antithetic, and with a geometric control."""

from __future__ import annotations

import contextlib
import io

import exact
from contract import FIXINGS, Call

# Its banner would land in the report.
with contextlib.redirect_stdout(io.StringIO()):
    from financepy.models.equity_asian_option_mc import equity_asian_value_mc_fast_cv_numba
    from financepy.utils.global_types import OptionTypes

# Its arrays stay in the cache at this size, and its error² × time does not depend on the size.
PAIRS = 2048


def price(seed: int, call: Call) -> float:
    """Calls the kernel itself, which spares it dates and curves and gives it an exact control."""
    return float(
        equity_asian_value_mc_fast_cv_numba(
            t0=0.0,
            t=1.0,
            tau=1.0,
            k=call.strike,
            n=FIXINGS,
            opt_type=OptionTypes.EUROPEAN_CALL.value,
            stock_price=call.spot,
            interest_rate=call.rate,
            dividend_yield=0.0,
            volatility=call.vol,
            num_paths=PAIRS,
            seed=seed,
            accrued_average=0.0,
            v_g_exact=exact.geometric_price(call),
        )
    )
