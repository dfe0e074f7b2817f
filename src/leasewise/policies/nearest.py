"""Policy `nearest`: what an operator does with no planning at all."""

import numpy as np

from leasewise.model.arrays import Flags, Ints
from leasewise.model.compiled import kernel
from leasewise.model.demand import Demand
from leasewise.model.holdings import Holdings
from leasewise.model.market import Reach
from leasewise.model.orders import Order, Reason
from leasewise.policies.base import Decider

_REASON = Reason("nearest offer to a client")


class Nearest(Decider):
    """Buys the shortest lease at each client's nearest offer, unless that already has room."""

    def decide(self, day: int, demand: Demand, holdings: Holdings) -> list[Order]:
        if not (self.market.is_plain and holdings.is_plain):
            from leasewise.policies.persistence import Horizon, cover_nearest

            return cover_nearest(self.market, day, demand, Horizon.on(self.market, day, holdings), _REASON)
        # An offer that live operation has withdrawn has no menu, and counts only while its lease runs.
        usable = (self.market.terms.menu_size > 0) | (holdings.leased_until >= day)
        offers = np.unique(_nearest_offers(self.market.reach, usable, demand))
        offers = offers[offers >= 0]
        return [
            Order(day, offer, 0, _REASON) for offer in offers[holdings.leased_until[offers] < day].tolist()
        ]


@kernel
def _nearest_offers(reach: Reach, usable: Flags, demand: Demand) -> Ints:
    offers = np.empty(demand.services.shape, dtype=np.int64)
    for row in range(len(demand.client)):
        client = demand.client[row]
        for column in range(demand.services.shape[1]):
            service, offer, rank = demand.services[row, column], -1, 0
            while service >= 0 and offer < 0 and reach.cost[client, rank] < np.inf:
                offer = reach.offer_at[service, reach.facility[client, rank]]
                offer = offer if offer >= 0 and usable[offer] else -1
                rank += 1
            offers[row, column] = offer
    return offers
