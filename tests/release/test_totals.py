"""What fixed plans cost under every rule, and what the policies with an exact definition buy."""

import pytest

import leasewise
from tests.release.region import PLAN, TABLES, frame, frames

GLOBE = {
    "facilities": "facility,lat,lon\nEast,45,9.2\nHill,45.1,9.1\nWest,45,9\n",
    "clients": "client,lat,lon\n007,45.02,9\nMill,45,9.09\nQuay,45.05,9.2\n",
}
NAMES_ONLY = {"facilities": "facility\nEast\nHill\nWest\n", "clients": None}
RULES = {
    "as it is": {},
    "aligned leases": {"lease_start": "aligned"},
    "aligned fees": {"fee_clock": "aligned"},
    "both aligned": {"lease_start": "aligned", "fee_clock": "aligned"},
    "no fees": {"fees": None},
    "a flat fee": {"fees": "facility,service,fee,after_days\n*,care,9,1\n"},
    "an idle spell from start": {"held": "facility,service,until\nWest,care,2024-03-02\n"},
    "free travel": {"cost_per_distance": 0},
    "the default rate": {"cost_per_distance": None},
    "a reach": {"max_distance": 6},
    "no stated end": {"end": None},
    "a later end": {"end": "2024-04-30"},
    "the globe": GLOBE,
    "long distances": NAMES_ONLY
    | {
        "distances": "client,facility,distance\n007,West,2\nMill,West,9\nMill,Hill,1\nQuay,East,4\nQuay,Hill,0.5\n"
    },
    "wide distances": NAMES_ONLY | {"distances": "client,East,Hill,West\n007,,,2\nMill,,1,9\nQuay,4,0.5,\n"},
    "no counts": {"demand": "".join(line.rsplit(",", 1)[0] + "\n" for line in TABLES["demand"].splitlines())},
    "columns that mean nothing": {
        "leases": TABLES["leases"].replace("\n", ",1,2\n").replace("price,1,2", "price,capacity,lead time"),
        "facilities": TABLES["facilities"].replace("\n", ",1\n").replace("y,1", "y,capacity"),
    },
}
# Leases, travel and fees of PLAN; then the totals of nearest and of paper.
COSTS = {
    "as it is": [465.5, 121.5, 79.0, 520.0, 490.1869177],
    "aligned leases": [465.5, 121.5, 99.0, 520.0, 490.1869177],
    "aligned fees": [465.5, 121.5, 49.0, 472.75, 442.9369177],
    "both aligned": [465.5, 121.5, 49.0, 472.75, 442.9369177],
    "no fees": [465.5, 121.5, 0.0, 366.5, 326.5],
    "a flat fee": [465.5, 121.5, 225.0, 690.5, 659.5],
    "an idle spell from start": [465.5, 121.5, 69.0, 500.0, 490.1869177],
    "free travel": [465.5, 0.0, 79.0, 398.5, 316.25],
    "the default rate": [465.5, 81.0, 79.0, 479.5, 439.6246118],
    "a reach": [465.5, 121.5, 79.0, 520.0, 480.0],
    "no stated end": [465.5, 121.5, 71.75, 492.75, 462.9369177],
    "a later end": [465.5, 121.5, 885.75, 1326.75, 1296.9369177],
    "the globe": [465.5, 124.944188, 79.0, 483.444188, 483.444188],
    "long distances": [465.5, 77.25, 79.0, 408.0, 398.0],
    "wide distances": [465.5, 77.25, 79.0, 408.0, 398.0],
    "no counts": [465.5, 58.5, 79.0, 494.0, 409.6246118],
    "columns that mean nothing": [465.5, 121.5, 79.0, 520.0, 490.1869177],
}


def scenario(rule):
    return leasewise.from_frames(
        **{name: value for name, value in frames(**RULES[rule]).items() if value is not None}
    )


@pytest.mark.parametrize("rule", RULES)
def test_totals(rule):
    region = scenario(rule)
    result = leasewise.verify(region, frame(PLAN))
    policies = [leasewise.run(region, policy).total for policy in ("nearest", "paper")]
    assert [result.lease_cost, result.travel_cost, result.fee_cost, *policies] == pytest.approx(
        COSTS[rule], abs=1e-6
    )
    assert result.total == pytest.approx(sum(COSTS[rule][:3]), abs=1e-5)


def test_a_plan_s_extra_columns_and_prices_do_not_count():
    plan = PLAN.replace("\n", ",1,3\n").replace("start,1,3", "start,price,quantity")
    assert leasewise.verify(scenario("as it is"), frame(plan)).lease_cost == 465.5


def test_a_repeated_purchase_is_paid_twice():
    plan = frame(PLAN + "Hill,care,week,2024-03-03\n")
    result = leasewise.verify(scenario("as it is"), plan)
    assert (result.lease_cost, result.purchases.height) == (576, 8)


def test_the_best_plan_and_the_interval_model():
    region = scenario("as it is")
    assert leasewise.solve(region, gap=0).total == pytest.approx(475.3738354)
    assert leasewise.run(leasewise.interval_model(region), "paper").total == pytest.approx(442.9369177)
