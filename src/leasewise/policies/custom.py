"""Lets users write policies in terms of ids, without any of the arrays inside."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from leasewise.model.calendar import Date
from leasewise.model.demand import Demand
from leasewise.model.errors import PolicyError
from leasewise.model.holdings import Holdings
from leasewise.model.market import Market
from leasewise.model.offers import NEVER, Lease, Offer, Rules
from leasewise.model.orders import Order, Reason
from leasewise.policies.base import Decider


class Request(NamedTuple):
    """One demand row."""

    date: Date
    client: str
    services: tuple[str, ...]
    count: float  # type: ignore[assignment]


class Purchase(NamedTuple):
    """A lease to start today. `lease` is its name."""

    facility: str
    service: str
    lease: str
    reason: str | None = None


class Knowledge:
    """The demand so far, by name, and the market of the clients known so far."""

    def __init__(self, market: Market, seed: int = 0) -> None:
        self.market, self.seed = market, seed
        self.random: np.random.Generator | None = None  # Until the policy asks for it.
        self.earlier: list[Request] = []
        self.latest: tuple[Request, ...] = ()

    def learn(self, demand: Demand) -> None:
        label, clients, names = self.market.calendar.label, self.market.clients.ids, self.market.services
        self.earlier += self.latest
        self.latest = tuple(
            Request(label(day), clients[client], tuple(names[s] for s in services if s >= 0), amount)
            for day, client, services, amount in zip(*(column.tolist() for column in demand), strict=True)
        )


class Today:
    """All that a policy may know on one day. `end` is None unless the settings state it."""

    def __init__(self, known: Knowledge, day: int, holdings: Holdings) -> None:
        market = known.market
        self._market, self._day, self._holdings, self._known = market, day, holdings.copy(), known
        self.date: Date = market.calendar.label(day)
        self.end: Date | None = None if market.horizon is None else market.calendar.label(market.horizon - 1)
        self.offers: tuple[Offer, ...] = market.offers
        self.rules: Rules = market.rules
        self.requests: tuple[Request, ...] = known.latest
        self._rows_before = len(known.earlier)

    @cached_property
    def history(self) -> tuple[Request, ...]:
        """Every earlier request, oldest first."""
        return tuple(self._known.earlier[: self._rows_before])

    @property
    def clients(self) -> tuple[str, ...]:
        """Those that the scenario lists, and those that have had demand."""
        return tuple(sorted(self._market.clients.ids))

    @property
    def random(self) -> np.random.Generator:
        """One generator for the whole run, seeded so that the run can be repeated."""
        if self._known.random is None:
            self._known.random = np.random.default_rng(self._known.seed)
        return self._known.random

    def distance(self, client: str, facility: str) -> float:
        market = self._market
        return float(market.distances[market.clients.index[client], market.facilities.index[facility]])

    def offers_near(self, client: str, service: str) -> tuple[Offer, ...]:
        """The offers of a service within the client's reach, nearest first."""
        reach, position = self._market.reach, self._market.clients.index[client]
        within = reach.facility[position][np.isfinite(reach.cost[position])]
        offers = reach.offer_at[self._market.services.index(service), within]
        return tuple(self.offers[offer] for offer in offers if offer >= 0)

    def days_left(self, offer: Offer) -> int:
        """How many days the offer is leased for, counting today; 0 if it is idle."""
        return max(0, int(self._holdings.leased_until[self._offer(offer)]) + 1 - self._day)

    def fee_due(self, offer: Offer) -> Date | None:
        """The day of the offer's next fee if nothing more is bought."""
        due = self._holdings.fee_due[self._offer(offer)]
        return None if due >= NEVER else self._market.calendar.label(due)

    def _offer(self, offer: Offer) -> int:
        return self._market.offer_index[offer.facility, offer.service]


class Policy(Protocol):
    """What `run` and `compare` take in place of a policy's name."""

    def decide(self, today: Today) -> Iterable[Purchase]:
        """The leases to start today. With what is held, they must serve all of `today.requests`."""


class Custom(Decider):
    def __init__(self, market: Market, policy: Policy, name: str, seed: int) -> None:
        super().__init__(market)
        self._policy, self._name = policy, name
        self._known = Knowledge(market, seed)

    def meet(self, market: Market) -> None:
        super().meet(market)
        self._known.market = market

    def observe(self, day: int, demand: Demand | None) -> None:
        if demand is not None:
            self._known.learn(demand)

    def decide(self, day: int, demand: Demand, holdings: Holdings) -> list[Order]:
        self._known.learn(demand)
        wishes = self._policy.decide(Today(self._known, day, holdings))
        return [self._order(day, wish) for wish in wishes or ()]

    def facts(self) -> dict[str, Any]:
        return {} if self._known.random is None else {"seed": int(self._known.seed)}

    def _order(self, day: int, wish: object) -> Order:
        if isinstance(wish, tuple) and len(wish) in (3, 4):
            facility, service, lease, reason = Purchase(*wish)
            offer = self.market.offer_index.get((facility, service))
            name = lease.name if isinstance(lease, Lease) else lease
            for position, entry in enumerate(() if offer is None else self.market.offers[offer].leases):
                if offer is not None and entry.name == name:
                    return Order(day, offer, position, Reason(reason))
        raise PolicyError(
            f"On day {self.market.calendar.label(day)}, policy {self._name!r} ordered {wish!r}, which is not on "
            "offer. Return Purchase(facility, service, lease) with names from today.offers."
        )
