"""Policy `hedged`: follows `forecast`, with `primal-dual` as a safety net.

Two rules decide whom to follow. The *budget* gives the guarantee that docs/algorithms.md derives: advice
is taken only if, after it, the total and the cost of catching up with `primal-dual` stay within twice
`primal-dual`'s total plus an allowance. The *record* does the daily work: it falls back while the
forecast's recent running cost is well above `primal-dual`'s, and returns once it is no longer above.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from leasewise.model.arrays import Floats
from leasewise.model.demand import Demand, no_demand
from leasewise.model.holdings import Holdings
from leasewise.model.ledger import Entry, post
from leasewise.model.market import Market
from leasewise.model.orders import Order, Reason
from leasewise.policies.base import Decider, State, prefixed, unprefixed
from leasewise.policies.forecast import Forecast
from leasewise.policies.forecasting.base import Foresight
from leasewise.policies.primal_dual import PrimalDual

FALLBACK = Reason("bought by the fallback, primal-dual")
BUDGET_FACTOR = 2.0
_TOLERATED = 1.25  # Running cost over primal-dual's, past which the forecast is set aside.
_GRACE_DAYS = 3  # Of primal-dual's dearest day spread over a long lease, so that one odd day decides nothing.
_MEMORY_DAYS = 45
_USUAL_RISK = 0.5  # Of one dearest lease at every offer. Free on real demand: see docs/evaluation.md.
_SHADOWS = ("actual", "hopeful", "safe")  # What was bought, and the worlds of forecast and primal-dual.


class _Shadow:
    """What a policy would hold and would have spent on its own."""

    def __init__(self, holdings: Holdings) -> None:
        self.holdings = holdings.copy()
        self.lease = np.zeros(len(holdings.fee_due), dtype=np.int64)  # The last one bought at each offer,
        self.daily_price = np.zeros(len(holdings.fee_due))  # and its price spread over its days.
        self.sums = np.zeros(3)

    @property
    def total(self) -> float:
        return float(self.sums[0])

    @property
    def running_cost(self) -> float:
        """A fading sum, in which a lease counts day by day."""
        return float(self.sums[1])

    @property
    def dearest_day(self) -> float:
        return float(self.sums[2])

    def post(self, market: Market, day: int, demand: Demand, orders: Sequence[Order]) -> Entry:
        entry = post(market, self.holdings, day, demand, orders)
        for order, last_day in zip(entry.orders, entry.last_days.tolist(), strict=True):
            self.lease[order.offer] = order.lease
            self.daily_price[order.offer] = market.terms.price[order.offer, order.lease] / (
                last_day + 1 - day
            )
        today = self.daily_price[self.holdings.leased_until >= day].sum() + entry.travel_cost + entry.fee_cost
        running = self.running_cost * (1 - 1 / _MEMORY_DAYS) + today
        self.sums = np.array([self.total + entry.total, running, max(self.dearest_day, entry.total)])
        return entry

    def save(self) -> State:
        return {
            **self.holdings.save(),
            "lease": self.lease,
            "daily_price": self.daily_price,
            "sums": self.sums,
        }

    @staticmethod
    def restored(state: State) -> "_Shadow":
        shadow = _Shadow(Holdings.restored(state))
        shadow.lease, shadow.daily_price, shadow.sums = (
            state[n].copy() for n in ("lease", "daily_price", "sums")
        )
        return shadow


class Hedged(Decider):
    has_fallback = True

    def __init__(self, market: Market, foresight: Foresight | None = None, risk: float | None = None) -> None:
        super().__init__(market)
        self._forecast, self._safety = Forecast(market, foresight), PrimalDual(market)
        self._shadows: dict[str, _Shadow] = {}
        self._is_distrusted = False
        self._risk, self._largest_allowance = risk, largest_allowance(market, risk)
        self._longest_lease = int(market.terms.days.max())

    def meet(self, market: Market) -> None:
        super().meet(market)
        self._forecast.meet(market)
        self._safety.meet(market)

    def observe(self, day: int, demand: Demand | None) -> None:
        self._forecast.observe(day, demand)

    def miss(self, day: int, holdings: Holdings) -> None:
        self._forecast.miss(day, holdings)
        if self._shadows:
            self._shadows["actual"].holdings = holdings.copy()
        for shadow in self._shadows.values():
            shadow.post(self.market, day, no_demand(), [])

    def decide(self, day: int, demand: Demand, holdings: Holdings) -> list[Order]:
        market = self.market
        self._shadows = self._shadows or {name: _Shadow(holdings) for name in _SHADOWS}
        actual, hopeful, safe = (self._shadows[name] for name in _SHADOWS)
        actual.holdings = holdings.copy()
        self._weigh_record(hopeful, safe)
        safe.post(market, day, demand, self._safety.decide(day, demand, safe.holdings))
        if not self._is_distrusted:
            hopeful.holdings, hopeful.daily_price = holdings.copy(), actual.daily_price.copy()
        advice = self._forecast.decide(day, demand, hopeful.holdings)
        total = actual.total + hopeful.post(market, day, demand, advice).total
        self.fell_back = self._is_distrusted or not self._is_within_budget(day, total, hopeful, safe)
        if self.fell_back:
            missing = np.flatnonzero((safe.holdings.leased_until >= day) & (holdings.leased_until < day))
            advice = [Order(day, offer, int(safe.lease[offer]), FALLBACK) for offer in missing.tolist()]
        actual.post(market, day, demand, advice)
        return advice

    def _weigh_record(self, hopeful: _Shadow, safe: _Shadow) -> None:
        tolerated = 1.0 if self._is_distrusted else _TOLERATED
        grace = 0.0 if self._is_distrusted else _GRACE_DAYS * safe.dearest_day / self._longest_lease
        self._is_distrusted = hopeful.running_cost > tolerated * safe.running_cost + grace

    def _is_within_budget(self, day: int, total: float, hopeful: _Shadow, safe: _Shadow) -> bool:
        behind = np.flatnonzero(safe.holdings.leased_until > np.maximum(hopeful.holdings.leased_until, day))
        catching_up = self.market.terms.price[behind, safe.lease[behind]].sum()
        return bool(total + catching_up <= BUDGET_FACTOR * safe.total + self._allowance(safe))

    def _allowance(self, safe: _Shadow) -> float:
        """Long leases are paid for up front. That is allowed for in step with the spending seen so far."""
        return min(self._largest_allowance, self._longest_lease * safe.dearest_day)

    def facts(self) -> dict[str, Any]:
        safe = self._shadows["safe"]
        terms = {"allowance": self._allowance(safe), "fee_term": _fee_term(self.market)}
        return {"risk": self._risk, "ceiling": BUDGET_FACTOR * safe.total + sum(terms.values()), **terms}

    def alphas(self) -> Floats:
        return self._safety.alphas()

    def save(self) -> State:
        state = {**prefixed("forecast", self._forecast.save()), **prefixed("safety", self._safety.save())}
        for name, shadow in self._shadows.items():
            state |= prefixed(name, shadow.save())
        return state | {"is_distrusted": np.array(self._is_distrusted)}

    def restore(self, state: State) -> None:
        self._forecast.restore(unprefixed("forecast", state))
        self._safety.restore(unprefixed("safety", state))
        self._shadows = {
            name: _Shadow.restored(part) for name in _SHADOWS if (part := unprefixed(name, state))
        }
        self._is_distrusted = bool(state["is_distrusted"])


def largest_allowance(market: Market, risk: float | None) -> float:
    """Never more than one dearest lease at every offer. By default there is room for any single lease."""
    price = market.terms.price
    dearest = np.where(np.isfinite(price), price, 0.0).max(axis=1)
    usual = max(_USUAL_RISK * dearest.sum(), dearest.max())
    return float(min(dearest.sum(), usual if risk is None else risk))


def _fee_term(market: Market) -> float:
    """Φ in docs/algorithms.md: what fee clocks that are out of step with primal-dual's can add."""
    steps = [offer.fees for offer in market.offers if offer.fees]
    return float(sum(fees[-1] + sum(abs(fee - fees[-1]) for fee in fees) for fees in steps))
