"""Policy `myopic`: the cheapest way through today, with no thought for tomorrow."""

from leasewise.model.demand import Demand
from leasewise.model.holdings import Holdings
from leasewise.model.market import Market
from leasewise.model.orders import Order, Reason
from leasewise.optimize.hindsight import solve_quickly
from leasewise.optimize.problem import Parts
from leasewise.policies.base import Decider

_REASON = Reason("cheapest for today alone")
_ROUNDS = 8


class Myopic(Decider):
    """Minimises today's leases, travel and fees: a facility location problem over one day."""

    def __init__(self, market: Market) -> None:
        super().__init__(market)
        self._parts = Parts(market)

    def meet(self, market: Market) -> None:
        super().meet(market)
        self._parts.meet(market)

    def decide(self, day: int, demand: Demand, holdings: Holdings) -> list[Order]:
        orders = []
        for part in self._parts.of(demand.services):
            problem = part.known(demand, holdings, day, 1)
            orders += [
                Order(day, int(part.offers[offer]), lease, _REASON)
                for _, offer, lease in solve_quickly(problem, _ROUNDS)
            ]
        return orders
