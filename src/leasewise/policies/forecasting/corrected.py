"""What all supplied forecasts share: they are scored, corrected, and carried on past their end."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from leasewise.model.arrays import Floats, Ints
from leasewise.model.demand import Demand
from leasewise.model.market import Market
from leasewise.policies.forecasting.learner import Learner
from leasewise.policies.forecasting.parameters import Parameters
from leasewise.policies.forecasting.paths import Widths
from leasewise.policies.forecasting.pending import REACH
from leasewise.policies.forecasting.service import Cautious, Position
from leasewise.policies.forecasting.trust import Trust


class Rows(NamedTuple):
    """Supplied demand, sorted by day."""

    day: Ints
    stream: Ints
    amount: Floats


class Corrected(Learner):
    """The built-in forecaster, with a supplied forecast in its place for the days that this covers.

    A count below the smallest real one is a chance: where clients come whole, 0.1 is one in ten days.
    """

    def __init__(self, market: Market, parameters: Parameters) -> None:
        super().__init__(market, parameters)
        self.lookahead = parameters.supplied_lookahead
        self._trust = [Trust(parameters) for _ in market.services]
        self._smallest = np.ones(())

    @abstractmethod
    def _rows(self) -> Rows:
        """The supplied forecast as it stands today."""

    @abstractmethod
    def _last_day(self, service: int) -> int:
        """That it covers. Up to then, an absent row means no demand."""

    def learn(self, day: int, demand: Demand) -> None:
        super().learn(day, demand)
        self._smallest = np.array(demand.amount.min(initial=float(self._smallest)))
        amounts = self._streams.amounts(demand)
        for service, trust in enumerate(self._trust):
            mine = self._streams.of_service(service)
            trust.score(day, amounts[mine], self._models[service].position(day, len(mine)).unit)

    def skip(self, day: int) -> None:
        super().skip(day)
        for trust in self._trust:
            trust.skip(day)

    def _note(self, day: int) -> None:
        """Put today's forecast on record."""
        for service, trust in enumerate(self._trust):
            trust.note(day, *self._both(service, self._streams.of_service(service), day, REACH))

    def _cautious(self, service: int, mine: Ints, day: int, days: int) -> Cautious:
        model, trust, tuned = self._models[service], self._trust[service], self._parameters
        supplied, built_in = self._both(service, mine, day, days)
        # To expect nothing at all is a statement, such as that a campaign ends. It is left to stand.
        amount = trust.blend(supplied, built_in) * supplied.any(axis=1, keepdims=True)
        tail = self._start_of_tail(service, mine, day, days, amount)
        variance = np.zeros(len(amount))
        if trust.is_doubted:
            variance = np.minimum(trust.widths(len(amount)).below, tuned.widest_error**2)
        caution = np.exp(-tuned.caution * np.sqrt(variance))
        amount = amount * caution[:, None]
        survival = np.exp(-tuned.hazard * np.maximum.accumulate(variance))
        covered = Cautious(amount, np.maximum(amount, self._smallest), survival)
        if tail is None:
            return covered
        return covered.then(
            model.cautious(tail._replace(level=tail.level * caution.min(initial=1)), days - len(amount))
        )

    def _distribution(self, service: int, mine: Ints, day: int, days: int) -> tuple[Floats, Widths]:
        model, trust = self._models[service], self._trust[service]
        central = trust.blend(*self._both(service, mine, day, days))
        widths, rest = trust.widths(len(central)), days - len(central)
        if tail := self._start_of_tail(service, mine, day, days, central):
            return np.vstack([central, model.central(tail, rest)]), widths.then(model.widths(rest))
        return central, widths

    def _start_of_tail(
        self, service: int, mine: Ints, day: int, days: int, covered: Floats
    ) -> Position | None:
        if len(covered) == days:
            return None
        return self._models[service].position_after(day, covered, self._prior_share(mine))

    def _both(self, service: int, mine: Ints, day: int, days: int) -> tuple[Floats, Floats]:
        """The supplied and the built-in forecast, by lead and place, as far as the supplied one goes."""
        days, rows, model = (
            min(max(self._last_day(service) - day, 0), days),
            self._rows(),
            self._models[service],
        )
        ahead = slice(*np.searchsorted(rows.day, [day + 1, day + 1 + days]))
        place = np.full(len(self._streams), -1)
        place[mine] = np.arange(len(mine))
        supplied = np.zeros((days, len(mine) + 1))  # The last column takes the other services' rows.
        supplied[rows.day[ahead] - (day + 1), place[rows.stream[ahead]]] = rows.amount[ahead]
        return supplied[:, :-1], model.central(model.position(day, len(mine)), days)
