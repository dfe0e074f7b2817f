"""Seeded sequences of all that a user can do, each step checked against tests/twins/live.py."""

import copy
import math
import random
from collections import Counter
from itertools import product

import polars as pl
import pytest

import leasewise
from leasewise import InputError, Live
from tests.live.helpers import assert_same, sql
from tests.twins.live import AFTER_DAYS, FEE, LEASES, REACH, SITES, Day, Operation, Terms

UNMET = 25
OFFERS = list(product(SITES, "ab"))
MOVES = {"day": 5, "missed": 2, "own": 3, "instead": 2, "update": 4, "amend": 4, "undo": 3, "forget": 2}


def table(rows, **schema):
    return pl.DataFrame(list(rows), schema, orient="row")


def scenario(terms):
    sites = {site for site, _ in terms.prices}
    return leasewise.from_frames(
        facilities=table(((site, *SITES[site]) for site in sites), facility=str, x=float, y=float),
        leases=table(
            (
                (*offer, lease, days, terms.price(offer, lease), terms.size, terms.lead(lease))
                for offer in terms.prices
                for lease, days in LEASES.items()
            ),
            facility=str,
            service=str,
            lease=str,
            days=int,
            price=float,
            daily_capacity=float,
            lead_days=int,
        ),
        fees=table(
            ((*offer, FEE, AFTER_DAYS) for offer in terms.prices),
            facility=str,
            service=str,
            fee=float,
            after_days=int,
        ),
        held=table(
            ((*offer, *row) for offer, rows in terms.held.items() for row in rows),
            facility=str,
            service=str,
            starts=int,
            until=int,
            daily_capacity=float,
        ),
        site_limits=table(
            (("*", "*", *row) for row in terms.limits),
            facility=str,
            service=str,
            daily_limit=float,
            **{"from": int, "to": int},
        ),
        clients=table(((client, *at) for client, at in terms.clients.items()), client=str, x=float, y=float),
        demand=table([], date=int, client=str, service=str),
        start=0,
        end=999,
        max_distance=REACH,
        **({"cost_per_unmet": UNMET} if terms.size else {}),
    )


def upload(day):
    rows = ((*key, count, *day.placed.get(key[0], (None, None))) for key, count in day.demand.items())
    return table(rows, client=str, service=str, count=float, x=float, y=float)


def bought(purchases):
    rows = ((*offer, *purchase) for offer, *purchase in purchases)
    purchases = table(rows, facility=str, service=str, lease=str, price=float, quantity=int)
    return {"purchases": purchases, "prices_paid": True}


class Machine:
    wanted = ("a", "a", "b", "a|b")

    def __init__(self, path, policy, seed):
        self.draw, self.outcomes = random.Random(seed), Counter()
        self.model = Operation({})
        self.model.update(self.some_terms())
        self.live = Live.start(path, scenario(self.model.terms[0]), policy)

    def position(self):
        return self.draw.randint(0, 12), self.draw.randint(0, 10)

    def some_terms(self):
        draw, today = self.draw, len(self.model.days)
        offers = draw.sample(OFFERS, draw.choice([2, 3, 6, 8]))
        held = {offer: {(None, today + draw.randint(0, 12), None)} for offer in offers if draw.random() < 0.1}
        clients = {draw.choice("pqrs"): self.position() for _ in range(draw.randint(0, 1))}
        return Terms({offer: draw.randint(5, 30) for offer in offers}, held, clients)

    def some_day(self, day):
        draw, known = self.draw, self.model.positions(day)
        keys = [(draw.choice("pqrstu"), draw.choice(self.wanted)) for _ in range(draw.randint(0, 3))]
        placed = {client: self.position() for client, _ in keys if client not in known}
        return Day({key: draw.randint(1, 6) for key in keys}, placed=placed)

    def some_purchases(self, day, most):
        draw, offers = self.draw, list(self.model.terms_on(day).prices)
        chosen = draw.sample(offers, draw.randint(0, min(most, len(offers))))
        return [(offer, draw.choice(list(LEASES)), draw.choice([None, None, 3.5]), 1) for offer in chosen]

    def can_serve(self, model, day, offers):
        return model.travel(day, offers) < math.inf

    def is_served(self, model):
        return model.costs()[1] < math.inf

    def attempt(self, move, after, is_possible, act):
        """It succeeds if the model says that it can, and otherwise changes nothing."""
        self.outcomes[move, is_possible] += 1
        if is_possible:
            self.model = after
            return act()
        before = self.live.path.read_bytes()
        with pytest.raises(InputError):
            act()
        assert self.live.path.read_bytes() == before
        return None

    def extended(self, missed):
        after = copy.deepcopy(self.model)
        after.days += [Day(None) for _ in range(missed)]
        after.days.append(self.some_day(len(after.days)))
        return after, len(after.days) - 1, after.days[-1]

    def day(self, missed=0):
        after, number, day = self.extended(missed)
        can_serve = self.can_serve(after, number, after.terms_on(number).prices | after.leased_until(number))
        if advice := self.attempt("day", after, can_serve, lambda: self.live.day(upload(day), date=number)):
            advised = advice.purchases.select("facility", "service", "lease", "quantity").rows()
            day.purchases += [
                ((site, service), lease, None, count) for site, service, lease, count in advised
            ]
            return day
        return None

    def missed(self):
        self.day(self.draw.randint(1, 4))

    def own(self):
        after, number, day = self.extended(0)
        day.purchases = self.some_purchases(number, 5)
        self.attempt(
            "own",
            after,
            self.is_served(after),
            lambda: self.live.day(upload(day), date=number, **bought(day.purchases)),
        )

    def instead(self):
        """Advice, perhaps an update, and only then what was really bought."""
        if self.day():
            if self.draw.random() < 0.7:
                self.update()
            after, number = copy.deepcopy(self.model), len(self.model.days) - 1
            day = after.days[-1]
            day.purchases = self.some_purchases(number, 6)
            self.attempt(
                "instead",
                after,
                self.is_served(after),
                lambda: self.live.day(upload(day), date=number, **bought(day.purchases)),
            )

    def update(self):
        terms = self.some_terms()
        self.live.update(scenario(terms))
        self.model.update(terms)

    def amend(self):
        if not self.model.days:
            return
        after, number = copy.deepcopy(self.model), self.draw.randrange(len(self.model.days))
        new, day = self.some_day(number), after.days[number]
        had = [purchase[:2] for purchase in day.purchases]
        more = [purchase for purchase in self.some_purchases(number, 2) if purchase[:2] not in had]
        uploaded = {client: at for each in after.days for client, at in each.placed.items()}
        day.demand, day.purchases = new.demand, day.purchases + more
        day.placed |= new.placed | {
            client: uploaded[client] for client, _ in new.demand if client in uploaded
        }
        self.attempt(
            "amend",
            after,
            self.is_served(after),
            lambda: self.live.amend(upload(new), date=number, **bought(more)),
        )

    def undo(self):
        after = copy.deepcopy(self.model)
        if after.days:
            after.undo()
        self.attempt("undo", after, bool(self.model.days), self.live.undo)

    def forget(self):
        """The advice is the same from the saved state as from the record."""
        after, number, day = self.extended(0)
        if self.can_serve(after, number, after.terms_on(number).prices):
            advice = self.live.day(upload(day), date=number, dry_run=True)
            sql(self.live.path, "DELETE FROM cache")
            assert_same(self.live.day(upload(day), date=number, dry_run=True), advice)
            self.outcomes["forget", True] += 1

    def check(self):
        status, today = self.live.status(), len(self.model.days)
        assert status.next_day == today
        assert (status.lease_cost, status.travel_cost, status.fee_cost) == pytest.approx(self.model.costs())
        assert {
            (site, service): until for site, service, until in status.held[:, :3].rows()
        } == self.model.leased_until(today)

    def play(self, steps):
        for move in self.draw.choices(list(MOVES), list(MOVES.values()), k=steps):
            getattr(self, move)()
            self.check()
        if self.model.days:
            purchases = self.live.export().purchases.select(
                "facility", "service", "lease", "ordered", "price"
            )
            assert sorted(purchases.rows()) == self.model.purchases()


class SizedMachine(Machine):
    """With capacities, lead times, limits and leases on order. What is unmet has a price, so nothing is refused."""

    wanted = ("a", "b")

    def some_terms(self):
        draw, today, terms = self.draw, len(self.model.days), super().some_terms()
        prices = {("A", "a"): 9, ("B", "b"): 9} | terms.prices
        stated = [(offer, rows) for each in self.model.terms.values() for offer, rows in each.held.items()]
        held = {offer: set(rows) for offer, rows in stated if offer in prices and draw.random() < 0.6}
        for offer in draw.sample(sorted(prices), 2):
            starts = today + draw.randint(1, 4)
            row = draw.choice([None, starts]), starts + draw.randint(0, 9), 1 + draw.random()
            held.setdefault(offer, set()).add(row)
        first = today + draw.randint(-1, 3)
        limits = ((0, first, first + 1), (3, first + 2, first + 6))[: draw.randint(0, 2)]
        return Terms(prices, held, terms.clients, draw.choice([2, 3]), limits)

    def some_purchases(self, day, most):
        return [(*purchase[:3], self.draw.randint(1, 3)) for purchase in super().some_purchases(day, most)]

    def can_serve(self, model, day, offers):
        return True

    def is_served(self, model):
        return True

    def check(self):
        status, today, (leases, _, fees) = self.live.status(), len(self.model.days), self.model.costs()
        assert (status.next_day, status.lease_cost, status.fee_cost) == pytest.approx((today, leases, fees))
        assert status.unmet_cost == pytest.approx(UNMET * status.unmet_demand)
        room = status.held.select("facility", "service", pl.min_horizontal("capacity", "limit")).rows()
        assert {row[:2]: row[2] for row in room} == pytest.approx(self.model.capacities(today))
        on_order = status.on_order.select("facility", "service", "start", "until", "capacity").rows()
        assert sorted((row[:2], *row[2:]) for row in on_order) == sorted(
            lease for lease in self.model.leases(today) if lease[1] > today
        )

    def play(self, steps):
        super().play(steps)
        load = self.live.export().load.select("date", "facility", "service", "capacity").rows()
        days = range(len(self.model.days))
        assert {row[:3]: row[3] for row in load} == pytest.approx(
            {(day, *offer): room for day in days for offer, room in self.model.capacities(day).items()}
        )


def outcomes_of(kind, folder, policies, steps):
    outcomes = Counter()
    for seed, policy in enumerate(policies):
        machine = kind(folder / str(seed), policy, seed)
        machine.play(steps)
        outcomes += machine.outcomes
    assert {move for move, succeeded in outcomes if succeeded} == set(MOVES) - {"missed", "update"}
    return outcomes


def test_any_sequence_of_moves_agrees_with_the_naive_model(tmp_path):
    outcomes = outcomes_of(Machine, tmp_path, ["nearest", "hedged", "primal-dual"], 40)
    assert {move for move, succeeded in outcomes if not succeeded} >= {"day", "own", "amend"}


def test_so_does_any_under_capacities_and_lead_times(tmp_path):
    outcomes_of(SizedMachine, tmp_path, ["nearest", "hedged"], 20)
