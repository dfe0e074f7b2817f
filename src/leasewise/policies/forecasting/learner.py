"""The built-in forecaster."""

import numpy as np

from leasewise.model.arrays import Floats
from leasewise.model.demand import Demand
from leasewise.model.holdings import Holdings
from leasewise.model.market import Market
from leasewise.policies.base import State, prefixed, unprefixed
from leasewise.policies.forecasting.base import Expected, Foresight, lengthened, on_grid, thinned
from leasewise.policies.forecasting.service import ServiceModel
from leasewise.policies.forecasting.streams import Streams


class Learner(Foresight):
    """A model per service. A row that wants several services counts towards the first of them."""

    def __init__(self, market: Market) -> None:
        self._streams = Streams()
        self._models = [ServiceModel() for _ in market.services]
        self._days_seen = np.zeros(0)

    def learn(self, day: int, demand: Demand) -> None:
        amounts = self._streams.amounts(demand)
        self._days_seen = lengthened(self._days_seen, len(amounts))
        client = self._streams.client
        elsewhere = np.bincount(client, self._days_seen)[client] - self._days_seen
        for service, model in enumerate(self._models):
            mine = self._streams.services[:, 0] == service
            model.learn(day, amounts[mine], _prior_share(elsewhere[mine]))
        self._days_seen += amounts > 0

    def skip(self, day: int) -> None:
        for model in self._models:
            model.skip(day)

    def expect(self, day: int, days: int, holdings: Holdings) -> Expected:
        service = self._streams.services[:, 0]
        total, survival = np.zeros((len(self._models), days)), np.ones((len(self._models), days))
        share, unit = np.zeros(len(service)), np.ones(len(self._models))
        for number in np.unique(service):
            total[number], survival[number], shares, unit[number] = self._models[number].expect(day, days)
            share[service == number] = thinned(shares)
        kept = np.flatnonzero(share)
        amount = total.T[:, service[kept]] * share[kept]
        chance = -np.expm1(-np.minimum(amount / unit[service[kept]], 40))
        streams = self._streams.client[kept], self._streams.services[kept]
        return on_grid(day, *streams, amount, amount / np.maximum(chance, 1e-300))._replace(survival=survival)

    def save(self) -> State:
        state = {"streams": self._streams.table, "days_seen": self._days_seen}
        for number, model in enumerate(self._models):
            state |= prefixed(str(number), model.save())
        return state

    def restore(self, state: State) -> None:
        self._streams, self._days_seen = Streams(state["streams"]), state["days_seen"]
        for number, model in enumerate(self._models):
            model.restore(unprefixed(str(number), state))


def _prior_share(days_with_other_services: Floats) -> Floats:
    """A thin place is drawn towards the others, and upwards if it is busy with other services."""
    weight = (
        days_with_other_services
        + days_with_other_services.sum() / (2 * max(len(days_with_other_services), 1))
        + 1
    )
    return weight / weight.sum()
