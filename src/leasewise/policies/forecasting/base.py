"""The interface between a planning policy and its source of expected demand."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from leasewise.model.arrays import Floats, Ints
from leasewise.model.demand import Demand
from leasewise.model.holdings import Holdings
from leasewise.model.market import Market
from leasewise.policies.base import State, prefixed, unprefixed

_MOST_PLACES = 6000  # Per service, in one plan.
_NEGLIGIBLE = 1e-12


class Expected(NamedTuple):
    """Demand after today, sorted by day. A row comes with probability amount / batch, and is then `batch`."""

    demand: Demand
    batch: Floats
    # By service and lead: the chance that demand has not collapsed by then. None if it never does.
    survival: Floats | None = None


class Foresight(ABC):
    # How far to plan, in lengths of the longest lease.
    lookahead = 1.35

    def meet(self, market: Market) -> None:  # noqa: B027
        """As `Decider.meet`."""

    @abstractmethod
    def learn(self, day: int, demand: Demand) -> None:
        """Called for every day in order, history too."""

    def skip(self, day: int) -> None:  # noqa: B027
        """In place of `learn`, for a day whose demand is not known."""

    @abstractmethod
    def expect(self, day: int, days: int, holdings: Holdings) -> Expected:
        """For the `days` days after `day`, which is the last one learnt."""

    def save(self) -> State:
        return {}

    def restore(self, state: State) -> None:  # noqa: B027
        """Carry on from `save`."""


class Remembering:
    """Saves each attribute that is an array, or that remembers in turn."""

    def save(self) -> State:
        state: dict[str, NDArray[Any]] = {}
        for name, value in vars(self).items():
            if isinstance(value, Remembering):
                state |= prefixed(name, value.save())
            elif isinstance(value, np.ndarray):
                state[name] = value
        return state

    def restore(self, state: State) -> None:
        for name, value in vars(self).items():
            if isinstance(value, Remembering):
                value.restore(unprefixed(name, state))
            elif isinstance(value, np.ndarray):
                setattr(self, name, state[name])


def lengthened(by_stream: NDArray[Any], streams: int) -> NDArray[Any]:
    """With zeros for the streams that are new."""
    return by_stream if len(by_stream) == streams else np.pad(by_stream, (0, streams - len(by_stream)))


def thinned(weights: Floats) -> Floats:
    """Where there are too many places to plan for, a systematic sample of them with the same total."""
    if np.count_nonzero(weights) <= _MOST_PLACES:
        return weights
    step = weights.sum() / _MOST_PLACES
    return np.diff(np.round(np.cumsum(weights) / step), prepend=0) * step


def on_grid(day: int, client: Ints, services: Ints, amount: Floats, batch: Floats) -> Expected:
    """From arrays with a row for each day after `day`, and a column for each client's services."""
    days, streams = amount.shape
    when = np.repeat(np.arange(day + 1, day + 1 + days, dtype=np.int32), streams)
    rows = Demand(when, np.tile(client, days), np.tile(services, (days, 1)), amount.ravel())
    matters = rows.amount > _NEGLIGIBLE * batch.ravel() + 1e-100
    if matters.all():
        return Expected(rows, batch.ravel())
    return Expected(rows.take(np.flatnonzero(matters)), batch.ravel()[matters])
