"""The built-in policies, by name."""

import difflib
from collections.abc import Callable, Collection
from importlib import import_module

from leasewise.model.errors import InputError
from leasewise.model.market import Market
from leasewise.policies.base import Decider
from leasewise.policies.forecasting.base import Foresight
from leasewise.policies.screen import Introduce, Screened

# Raise this with any change to a policy's decisions or saved state: live files then rebuild their cache.
REVISION = 2

DEFAULT_POLICY = "hedged"

# Imported on use, so that a run loads only its own kernels.
_CLASSES = {
    "paper": "primal_dual.Paper",
    "primal-dual": "primal_dual.PrimalDual",
    "nearest": "nearest.Nearest",
    "myopic": "myopic.Myopic",
    "lookback": "lookback.Lookback",
    "forecast": "forecast.Forecast",
    "hedged": "hedged.Hedged",
}
POLICY_NAMES = tuple(_CLASSES)
FORECAST_POLICIES = ("forecast", "hedged")


def check_policy_name(name: str) -> None:
    if name not in _CLASSES:
        close = difflib.get_close_matches(name.lower(), POLICY_NAMES, n=1)
        hint = f"Did you mean {close[0]!r}? " if close else ""
        raise InputError(f"There is no policy {name!r}. {hint}Choose from: {', '.join(POLICY_NAMES)}.")


def make_policy(
    name: str,
    market: Market,
    foresight: Callable[[Market, Introduce], Foresight] | None = None,
    listed: Collection[str] = (),
) -> Decider:
    """`foresight` makes what replaces the built-in forecaster, for the policies in FORECAST_POLICIES.

    `listed` names the clients that the policy may know from the start.
    """
    check_policy_name(name)
    module, title = _CLASSES[name].split(".")
    policy = getattr(import_module(f"{__name__}.{module}"), title)

    def make(known: Market, introduce: Introduce) -> Decider:
        return policy(known, *([foresight(known, introduce)] if foresight else []))

    return Screened(market, listed, make)
