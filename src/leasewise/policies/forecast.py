"""Policy `forecast`."""

import numpy as np

from leasewise.model.demand import Demand
from leasewise.model.holdings import Holdings
from leasewise.model.market import Market
from leasewise.model.orders import Order
from leasewise.policies.base import Decider, State, prefixed, unprefixed
from leasewise.policies.forecasting.base import DemandModel
from leasewise.policies.forecasting.learner import Learner
from leasewise.policies.planner import Planner


class ForecastPolicy(Decider):
    """Each day: forecast the demand ahead, plan for it, and order only what is due today."""

    reason = "best for the forecast"

    def __init__(self, market: Market, demand_model: DemandModel | None = None) -> None:
        super().__init__(market)
        self._demand_model = demand_model or Learner(market)
        self._planner = Planner(market, self._demand_model, self.reason)
        self._age = 0  # Days since the first demand.

    def meet(self, market: Market) -> None:
        super().meet(market)
        self._demand_model.meet(market)
        self._planner.meet(market)

    def observe(self, day: int, demand: Demand | None) -> None:
        self._age += bool(self._age or (demand is not None and demand.size))
        if demand is None:
            self._demand_model.skip(day)
        else:
            self._demand_model.learn(day, demand)

    def miss(self, day: int, holdings: Holdings) -> None:
        super().miss(day, holdings)
        self._planner.forget()

    def decide(self, day: int, demand: Demand, holdings: Holdings) -> list[Order]:
        self.observe(day, demand)
        return self._planner.plan(day, demand, holdings, self._age)

    def save(self) -> State:
        parts = {
            **prefixed("demand_model", self._demand_model.save()),
            **prefixed("planner", self._planner.save()),
        }
        return parts | {"age": np.array(self._age)}

    def restore(self, state: State) -> None:
        self._demand_model.restore(unprefixed("demand_model", state))
        self._planner.restore(unprefixed("planner", state))
        self._age = int(state["age"])
