"""Live operation as plain dictionaries, priced from scratch, day by day, after every change."""

import math
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import product

SITES = {"A": (0, 0), "B": (10, 0), "C": (0, 12), "D": (14, 9)}
LEASES = {"day": 1, "week": 7, "long": 15}
REACH, FEE, AFTER_DAYS = 11, 4.0, 3
LEAD = {"day": 0, "week": 2, "long": 4}  # Where leases have a size.


@dataclass
class Terms:
    prices: dict  # Of a day's lease, by (site, service). A lease of n days costs √n times that.
    held: dict = field(default_factory=dict)  # By offer, a set of (starts or None, until, capacity or None).
    clients: dict = field(default_factory=dict)
    size: float | None = None  # The daily capacity of every lease.
    limits: tuple = ()  # Of (daily limit, first day, last day), for every site. They do not overlap.

    def lead(self, lease):
        return LEAD[lease] if self.size else 0

    def price(self, offer, lease):
        return round(self.prices[offer] * math.sqrt(LEASES[lease]), 2)


@dataclass
class Day:
    demand: dict | None  # Counts by (client, services); None if the day was missed.
    purchases: list = field(default_factory=list)  # Of (offer, lease, price paid or None, quantity).
    placed: dict = field(default_factory=dict)  # Positions that this day's rows gave.


@dataclass
class Operation:
    terms: dict  # By their first day.
    days: list = field(default_factory=list)

    def terms_on(self, day):
        return self.terms[max(first for first in self.terms if first <= day)]

    def positions(self, day):
        known = {client: at for each in self.days for client, at in each.placed.items()}
        for first in sorted(self.terms):
            known |= self.terms[first].clients if first <= day else {}
        return known

    def leases(self, day):
        """The offer, first day, last day and capacity of all that is stated or ordered by `day`."""
        stated = {
            (offer, starts or 0, until, size or math.inf)
            for first, terms in self.terms.items()
            for offer, rows in terms.held.items()
            for starts, until, size in rows
            if first <= day and until >= first
        }
        # A row counts from the update that states it, and is the same lease in every update that repeats it.
        leases = list(stated)
        for ordered, each in enumerate(self.days[: day + 1]):
            terms = self.terms_on(ordered)
            for offer, lease, _, quantity in each.purchases:
                start = ordered + terms.lead(lease)
                leases.append((offer, start, start + LEASES[lease] - 1, quantity * (terms.size or math.inf)))
        return leases

    def leased_until(self, day):
        """The offers leased on `day`, with the last day that each is."""
        return {
            offer: until
            for offer, start, until, _ in sorted(self.leases(day), key=lambda lease: lease[2])
            if start <= day <= until
        }

    def capacities(self, day):
        """What each leased offer can serve on `day`."""
        total = Counter()
        for offer, start, until, capacity in self.leases(day):
            total[offer] += capacity if start <= day <= until else 0
        limits = [limit for limit, first, last in self.terms_on(day).limits if first <= day <= last]
        return {offer: min([capacity, *limits]) for offer, capacity in total.items() if capacity}

    def travel(self, day, offers):
        """For that day's demand, if just `offers` are leased."""
        total, positions = 0.0, self.positions(day)
        for (client, services), count in (self.days[day].demand or {}).items():
            near = {site: math.dist(positions[client], at) for site, at in SITES.items()}
            choices = [
                [s for s in SITES if (s, wanted) in offers and near[s] <= REACH]
                for wanted in services.split("|")
            ]
            total += count * min(
                (sum(map(near.get, set(sites))) for sites in product(*choices)), default=math.inf
            )
        return total

    def purchases(self):
        return sorted(
            (*offer, lease, day, quantity * self.terms_on(day).price(offer, lease) if paid is None else paid)
            for day, each in enumerate(self.days)
            for offer, lease, paid, quantity in each.purchases
        )

    def costs(self):
        """Leases, travel as if nothing could fill up, and fees."""
        travel, fees, idle = 0.0, 0.0, {}
        for day in range(len(self.days)):
            leased = self.leased_until(day)
            travel += self.travel(day, leased)
            idle = {
                offer: idle.get(offer, 0) + 1 for offer in self.terms_on(day).prices if offer not in leased
            }
            fees += FEE * sum(spell % AFTER_DAYS == 0 for spell in idle.values())
        return sum(purchase[-1] for purchase in self.purchases()), travel, fees

    def update(self, new):
        """Terms that no day has used give way, but not their held leases and clients."""
        held, clients = {}, {}
        for first in sorted(first for first in self.terms if first >= len(self.days)):
            unused = self.terms.pop(first)
            held, clients = held | unused.held, clients | unused.clients
        self.terms[len(self.days)] = replace(new, held=held | new.held, clients=clients | new.clients)

    def undo(self):
        self.days.pop()
        while self.days and self.days[-1].demand is None:
            self.days.pop()
