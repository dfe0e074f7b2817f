import contextlib
import functools
import random

import numpy as np
import polars as pl

import leasewise
from leasewise.policies.refusals import refusal
from tests.helpers import random_tables

# Small enough to work through by hand: two sites 10 apart, and a town at each.
WARDS = {
    "facilities.csv": "facility,x,y\nEast,10,0\nWest,0,0\n",
    "clients.csv": "client,x,y\neast,10,0\nwest,0,0\n",
    "leases.csv": "facility,service,lease,days,price,daily_capacity,lead_days\n*,bed,night,1,30,2,0\n*,bed,week,7,100,4,2\n",
    "site_limits.csv": "facility,service,daily_limit,from,to\n*,*,6,,\nWest,bed,0,2024-01-04,2024-01-04\n",
    "fees.csv": None,
    "demand.csv": "date,client,service,count\n2024-01-01,west,bed,3\n2024-01-03,west,bed,7\n2024-01-04,west,bed,1\n2024-01-04,east,bed,2\n",
    "scenario.toml": "cost_per_unmet = 50\n",
}


def sized_tables(seed, *, sites=2, days=4, online=False):
    """`random_tables`, with capacities, limits, lead times, leases on order and prices for unmet demand mixed in.

    With `online`, a lease that has a lead time is never the only way to serve what has to be served.
    """
    tables, draw = random_tables(seed, sites=sites, days=days), random.Random(f"sizes {seed}")
    leases, demand = tables["leases"], tables["demand"]
    services = sorted(set(leases["service"]))
    sized = [service for service in services if draw.random() < 0.6]
    if sized:  # Rows may want several services only if none of them has a capacity.
        is_split = pl.col("service").str.contains_any(sized)
        split = demand.filter(is_split).with_columns(pl.col("service").str.split("|")).explode("service")
        demand = pl.concat([demand.filter(~is_split), split])
    demand = demand.with_columns(pl.col("count").replace({7: 2, 3: 1} if days < 8 else {}))

    def size(service):
        return draw.choice([None, 1.5, 2, 2, 2, 3]) if service in sized else None

    offers = sorted(set(leases.select("facility", "service").rows()))
    on_order = [
        (*offer, (start := draw.randint(-1, days - 1)) + draw.randint(0, 2), size(offer[1]), start)
        for offer in offers
        for _ in range(draw.choice([0, 0, 0, 1, 2]))
    ]
    limits = {}
    for _ in range(draw.randint(0, 4)):
        facility, service = draw.choice(offers)
        key = draw.choice(["*", facility]), draw.choice(["*", service, service])
        first = draw.randint(-1, days)
        dates = draw.choice([(None, None), (first, None), (None, first), (first, first + draw.randint(0, 1))])
        can_fill = key[1] in sized or sized == services
        limits[key, dates == (None, None)] = (*key, draw.choice([0, 1, 2.5, 4, 5]) if can_fill else 0, *dates)
    priced = [service for service in services if draw.random() < 0.6]
    unmet = {service: float(draw.choice([0, 3, 9, 20, 60])) for service in priced}
    has_lead = [
        service in priced or not online or lease != "k0"
        for service, lease in leases["service", "lease"].rows()
    ]
    ids = {"facility": pl.String, "service": pl.String}
    return tables | {
        "demand": demand,
        "leases": leases.with_columns(
            daily_capacity=pl.Series([size(service) for service in leases["service"]], dtype=pl.Float64),
            lead_days=pl.Series([draw.choice([0, 0, 1, 2]) * may for may in has_lead]),
        ),
        "held": pl.concat(
            [
                tables["held"],
                pl.DataFrame(
                    on_order, ids | {"until": int, "daily_capacity": float, "starts": int}, orient="row"
                ),
            ],
            how="diagonal",
        ),
        "site_limits": pl.DataFrame(
            list(limits.values()), ids | {"daily_limit": float, "from": int, "to": int}, orient="row"
        ),
        **({"cost_per_unmet": unmet} if unmet else {}),
    }


@functools.cache
def servable(seed, **options):
    """The tables and scenario of the first of this seed's draws that some plan can serve."""
    for attempt in range(100):
        tables = sized_tables(seed + 10_000 * attempt, **options)
        with contextlib.suppress(leasewise.InputError):
            scenario = leasewise.from_frames(**tables)
            if not (options.get("online") and refusal(None, scenario)):
                return tables, scenario
    raise AssertionError("none of the draws could be read")


def shuffled(tables, seed):
    frames = {name: table for name, table in tables.items() if isinstance(table, pl.DataFrame)}
    return tables | {
        name: table.sample(fraction=1, shuffle=True, seed=seed) for name, table in frames.items()
    }


def two_sizes(counts, month, **settings):
    """A day for 3 costs 30, and a month is for 9. `counts` has a row for each site; they are 1 apart."""
    place, day = np.nonzero(counts)
    sites = range(len(counts))
    menu = {"lease": ["day", "month"], "days": [1, 30], "price": [30, month], "daily_capacity": [3, 9]}
    demand = {"date": day, "client": place.astype(str), "count": counts[place, day], "x": place}
    return leasewise.from_frames(
        facilities={"facility": [f"f{site}" for site in sites], "x": sites, "y": [0] * len(sites)},
        leases=pl.DataFrame(menu | {"facility": "*", "service": "s"}),
        demand=pl.DataFrame(demand | {"service": "s", "y": 0}),
        **settings,
    )
