"""A result in words that a planner can repeat in a meeting."""

from leasewise.model.result import HINDSIGHT, OWN_PLAN, Result, statement_of
from leasewise.report.briefing import Briefing

_WIDE_GAP = 0.02  # Past this, the best plan found is no fair stand-in for the best possible.


def money(amount: float) -> str:
    return f"{amount:,.0f}" if abs(amount) >= 10_000 or amount == round(amount) else f"{amount:,.2f}"


def percent(share: float) -> str:
    return (
        f"{share:,.0%}" if abs(share) >= 0.2 else f"{share:.1%}" if abs(share) >= 0.00995 else f"{share:.2%}"
    )


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def opening(briefing: Briefing) -> list[str]:
    plan = briefing.plan
    subject = {HINDSIGHT: "The best plan found in hindsight", OWN_PLAN: "Your own plan"}.get(
        plan.policy, f"Deciding day by day with the {plan.policy} policy"
    )
    parts = [
        f"{money(plan.lease_cost)} in leases",
        f"{money(plan.travel_cost)} in travel",
        f"{money(plan.fee_cost)} in dormant fees",
        *([f"{money(plan.unmet_cost)} for unmet demand"] if plan.unmet_demand else []),
    ]
    sentences = [
        f"{subject} costs {money(plan.total)}: {', '.join(parts[:-1])} and {parts[-1]}.",
        _distance_from_best(briefing) + _doubt_about_best(briefing),
        *on_unmet(plan),
    ]
    nearest = (
        "ordering at the nearest sites for the demand already seen"
        if plan.scenario.market.terms.lead.any()
        else "leasing the nearest site whenever it is needed"
    )
    for policy, name in (("nearest", nearest), (OWN_PLAN, "your own plan")):
        if (rival := briefing.named(policy)) and rival is not plan:
            sentences.append(_saving(plan, rival, name))
    if plan.fallback_days:
        sentences.append(
            f"It set its forecast aside and played safe on {counted(len(plan.fallback_days), 'day')}."
        )
    return sentences + on_the_run(plan)


def on_unmet(plan: Result) -> list[str]:
    if not plan.unmet_demand:
        return []
    share = plan.unmet_demand / (plan.unmet_demand + float(plan.load["served"].sum()))
    return [
        f"It leaves {percent(share) if share >= 0.0001 else 'under 0.01%'} of demand unmet: "
        f"{money(plan.unmet_demand)} in all, on {counted(plan.unmet['date'].n_unique(), 'day')}."
    ]


def on_the_run(plan: Result) -> list[str]:
    """The ceiling that the policy kept to, and the seed that it drew from."""
    sentences = (
        []
        if plan.seed is None
        else [f"The policy {plan.policy} draws at random. This run had seed {plan.seed}."]
    )
    if plan.ceiling is not None and plan.allowance is not None and plan.fee_term is not None:
        lag = plan.lag_term or 0.0
        twice = plan.ceiling - plan.allowance - plan.fee_term - lag
        risk = "" if plan.risk is None else f" (the risk was set to {money(plan.risk)})"
        terms = [f"an allowance of {money(plan.allowance)}{risk}"]
        terms += [f"{money(plan.fee_term)} for the timing of fees"] if plan.fee_term else []
        # What it spends while it waits depends on the forecast, so it is no part of a promise made in advance.
        waiting = f", apart from what it spends while its fallback's leases are on order (here {money(lag)})"
        sentences.append(
            f"However wrong its forecast, {plan.policy} could not have cost more than {money(plan.ceiling - lag)} on "
            f"this demand{'' if plan.lag_term is None else waiting}. That ceiling is twice the "
            f"{money(round(twice / 2, 2))} of its fallback, primal-dual, plus {', plus '.join(terms)}."
        )
    return sentences


def _doubt_about_best(briefing: Briefing) -> str:
    plan, best = briefing.plan, briefing.hindsight
    if best is None or (best.gap or 0) <= _WIDE_GAP:
        return ""
    remedy = "a smaller --gap" if best.status == "gap_reached" else "a longer --time-limit"
    reach = (
        f", so this plan may be up to {percent(plan.total / best.lower_bound - 1)} above the best possible"
        if best.lower_bound and best.total != plan.total
        else ""
    )
    return f" The search stopped early{reach}; leasewise compare with {remedy} narrows that."


def _distance_from_best(briefing: Briefing) -> str:
    plan, best = briefing.plan, briefing.hindsight
    bound = (best or plan).lower_bound
    if bound is not None and plan.total <= bound * (1 + 1e-6):
        return "No plan can cost less, even with all demand known in advance."
    if best is None and statement_of(plan).has_several_markets:
        return "Prices or sites changed along the way, so it is not compared with hindsight."
    if best is None and statement_of(plan).has_prices_paid:
        return "Some leases were not bought at their list price, so it is not compared with hindsight."
    proof = f"no plan can cost less than {money(bound)}" if bound else ""
    if best is None or best.total in (0, plan.total):
        if not bound:
            return "How far that is from the best possible is not known; leasewise compare finds out."
        return f"That is at most {percent(max(plan.total / bound - 1, 0.0001))} above the best possible: {proof}."
    return (
        f"That is {percent(plan.total / best.total - 1)} more than the best plan found with all demand known "
        f"in advance, which costs {money(best.total)}{'; ' if proof else ''}{proof}."
    )


def _saving(plan: Result, rival: Result, name: str) -> str:
    saved = rival.total - plan.total
    if abs(saved) <= 1e-9 * rival.total:
        return f"It costs the same as {name}."
    share = f" ({percent(abs(saved) / rival.total)})" if rival.total else ""
    return (
        f"It saves {money(saved)}{share} against {name}."
        if saved > 0
        else f"It costs {money(-saved)}{share} more than {name}."
    )
