"""What `run` can say about a policy's plan, beyond its cost."""

from dataclasses import dataclass
from typing import Any

from leasewise.model.result import Result


@dataclass(frozen=True, eq=False, repr=False)
class PolicyResult(Result):
    """What does not apply to the policy is None."""

    risk: float | None = None  # As the user gave it.
    ceiling: float | None = None  # The most that hedged could have cost: twice its fallback, and these two.
    allowance: float | None = None
    fee_term: float | None = None
    seed: int | None = None  # If the policy drew random numbers.
    lag_term: float | None = None  # A third part of the ceiling, where there are lead times.

    def summary(self) -> dict[str, Any]:
        facts = {
            key: getattr(self, key)
            for key in ("risk", "ceiling", "allowance", "fee_term", "seed", "lag_term")
        }
        return super().summary() | {key: value for key, value in facts.items() if value is not None}
