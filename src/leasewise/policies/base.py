"""The interface between the replay loop and a policy."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import NDArray

from leasewise.model.arrays import Floats
from leasewise.model.demand import Demand
from leasewise.model.holdings import Holdings
from leasewise.model.market import Market
from leasewise.model.orders import Order

State = Mapping[str, NDArray[Any]]


class Decider(ABC):
    """A policy that works on arrays. It is handed one day at a time, so it cannot see the future.

    Days come in order with none left out: first any history, through `observe`, and then `decide`. The
    first day decided need not be day 0. Its market holds only the clients known so far (see `screen.py`).
    No decision of a built-in policy may depend on how they are numbered, or on listed clients that have had
    no demand, because live operation meets them one by one.
    """

    has_fallback = False
    fell_back = False  # Whether the last decision came from a fallback.

    def __init__(self, market: Market) -> None:
        self.market = market

    def meet(self, market: Market) -> None:
        """Carry on with `market`, which is the same but for new clients at the end."""
        self.market = market

    def observe(self, day: int, demand: Demand | None) -> None:  # noqa: B027
        """Learn from a day of history, on which nothing can be bought. None is a day that is not known."""

    def miss(self, day: int, holdings: Holdings) -> None:
        """In place of `decide`, for a day that live operation skipped."""
        self.observe(day, None)

    @abstractmethod
    def decide(self, day: int, demand: Demand, holdings: Holdings) -> Sequence[Order]:
        """The leases to order today. `holdings` need not be what earlier advice would have led to."""

    def alphas(self) -> Floats | None:
        """For the certificate: the dual value of each service of each row decided, if the policy has any."""
        return None

    def facts(self) -> dict[str, Any]:
        """The fields of a `Result` that apply to the days decided so far."""
        return {}

    def save(self) -> State:
        """All that the policy remembers, as plain arrays whose size does not grow with the days."""
        return {}

    def restore(self, state: State) -> None:  # noqa: B027
        """Carry on from `save`. The market must be the same, but for clients added at the end."""


def prefixed(prefix: str, state: State) -> State:
    """A part's state, named so that it can sit inside its owner's."""
    return {f"{prefix}.{name}": array for name, array in state.items()}


def unprefixed(prefix: str, state: State) -> State:
    """The part of `state` that `prefixed` made."""
    lead = prefix + "."
    return {name.removeprefix(lead): array for name, array in state.items() if name.startswith(lead)}
