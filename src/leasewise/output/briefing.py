"""Gathers what a report sets a plan against."""

from dataclasses import replace

from leasewise import api
from leasewise.model.progress import Progress
from leasewise.model.result import HINDSIGHT, OWN_PLAN, Comparison, Result, statement_of
from leasewise.policies import DEFAULT_POLICY
from leasewise.policies.refusals import refusal
from leasewise.report.briefing import Briefing

# A single plan's report gets a quick search for hindsight, unless even that would take long.
_QUICK_GAP, _QUICK_SECONDS, _QUICK_ROWS = 0.005, 3.0, 500_000


def featured_in(comparison: Comparison) -> Result:
    """The plan that a comparison's report is about: the default policy's, or else the cheapest policy's."""
    policies = [result for result in comparison.policies if result.policy != OWN_PLAN] or list(
        comparison.policies
    )
    by_preference = sorted(policies, key=lambda result: (result.policy != DEFAULT_POLICY, result.total))
    return by_preference[0] if by_preference else comparison.hindsight


def brief(subject: Result | Comparison, progress: Progress) -> Briefing:
    if isinstance(subject, Comparison):
        featured, hindsight, others = featured_in(subject), subject.hindsight, list(subject.policies)
    elif statement_of(subject).has_several_markets or statement_of(subject).has_prices_paid:
        return Briefing(subject, None, (subject,))  # No one set of prices to judge it by.
    elif subject.policy == HINDSIGHT:
        featured, hindsight, others = subject, subject, []
    else:
        featured, hindsight, others = subject, None, [subject]
    scenario = featured.scenario
    notes = hindsight.notes if hindsight else ()
    if all(result.policy != "nearest" for result in others):
        if not (reason := refusal("nearest", scenario)):
            others.append(api.run(scenario, "nearest", progress=progress))
        elif not any(reason in note for note in notes):
            notes += (f"There is no comparison with leasing the nearest site. {reason}",)
    if hindsight is None and scenario.paid_demand.size <= _QUICK_ROWS:
        hindsight = api.solve(scenario, gap=_QUICK_GAP, time_limit=_QUICK_SECONDS, progress=progress)
        if hindsight.status == "interrupted":
            raise KeyboardInterrupt
    if hindsight is None:
        return Briefing(featured, None, tuple(others), notes)
    rated = api.against(hindsight, others, _QUICK_GAP)
    if featured is hindsight:
        return Briefing(featured, featured, rated.policies, notes)
    position = next(n for n, result in enumerate(others) if result is featured)
    return Briefing(
        rated.policies[position], replace(rated.hindsight, status=hindsight.status), rated.policies, notes
    )
