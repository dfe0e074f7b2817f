"""The built-in forecaster."""

from collections.abc import Iterator

import numpy as np

from leasewise.model.arrays import Floats, Ints
from leasewise.model.demand import Demand
from leasewise.model.holdings import Holdings
from leasewise.model.market import Market
from leasewise.policies.forecasting.base import Expected, Foresight, Remembering, Samples, lengthened, on_grid
from leasewise.policies.forecasting.parameters import DEFAULTS, Parameters
from leasewise.policies.forecasting.paths import Widths, sample_paths
from leasewise.policies.forecasting.service import Cautious, ServiceModel
from leasewise.policies.forecasting.streams import Streams


class Learner(Remembering, Foresight):
    """A model per service. A row that wants several services counts towards the first of them."""

    def __init__(self, market: Market, parameters: Parameters = DEFAULTS) -> None:
        self._parameters = parameters
        self._streams = Streams()
        self._models = [ServiceModel(parameters) for _ in market.services]
        self._days_seen = np.zeros(0)  # By stream.
        self._whole = np.ones(len(market.services), dtype=np.bool_)  # Whether every count so far has been.

    def learn(self, day: int, demand: Demand) -> None:
        amounts = self._streams.amounts(demand)
        for service, model in enumerate(self._models):
            mine = self._streams.of_service(service)
            model.learn(day, amounts[mine], self._prior_share(mine))
        self._days_seen = lengthened(self._days_seen, len(amounts)) + (amounts > 0)
        self._whole[demand.services[demand.amount % 1 > 0, 0]] = False

    def skip(self, day: int) -> None:
        for model in self._models:
            model.skip(day)

    def expect(self, day: int, days: int, holdings: Holdings) -> Expected:
        streams = self._streams
        amount, batch = np.zeros((2, days, len(streams)))
        survival = np.ones((len(self._models), days))
        for service, mine in self._services():
            amount[:, mine], batch[:, mine], survival[service] = self._cautious(service, mine, day, days)
        kept = np.flatnonzero(amount.any(axis=0))
        expected = on_grid(day, streams.client[kept], streams.services[kept], amount[:, kept], batch[:, kept])
        return expected._replace(survival=survival if (survival < 1).any() else None)

    def sample(self, day: int, days: int, count: int, holdings: Holdings | None = None) -> Samples:
        parts = []
        for service, mine in self._services():
            central, widths = self._distribution(service, mine, day, days)
            paths = sample_paths(
                central, widths, service, count, bool(self._whole[service]), self._parameters
            )
            parts.append((mine, paths))
        return self._streams.samples(days, parts)

    def _cautious(self, service: int, mine: Ints, day: int, days: int) -> Cautious:
        model = self._models[service]
        return model.cautious(model.position(day, len(mine)), days)

    def _distribution(self, service: int, mine: Ints, day: int, days: int) -> tuple[Floats, Widths]:
        model = self._models[service]
        return model.central(model.position(day, len(mine)), days), model.widths(days)

    def _services(self) -> Iterator[tuple[int, Ints]]:
        """Those that have streams, with their streams."""
        for service in range(len(self._models)):
            if len(mine := self._streams.of_service(service)):
                yield service, mine

    def _prior_share(self, mine: Ints) -> Floats:
        """A thin place is drawn towards the others, and upwards if it is busy with other services."""
        client, days_seen = self._streams.client, lengthened(self._days_seen, len(self._streams))
        elsewhere = (np.bincount(client, days_seen)[client] - days_seen)[mine] * self._parameters.elsewhere
        weight = elsewhere + elsewhere.sum() / (2 * max(len(mine), 1)) + 1
        return weight / weight.sum()
