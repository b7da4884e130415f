"""Steps 2 to 5 for the whole table: search each target, learn what they share, and search again."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from causal_tool import constants
from causal_tool.methods.default import shared_shocks
from causal_tool.methods.default.corrections import inspected_from
from causal_tool.methods.default.design import Design
from causal_tool.methods.default.lagged_links import Explanation, Pass, Plan, explain_all, score_all
from causal_tool.methods.default.regression import unit_rows
from causal_tool.methods.default.shared_shocks import Components, Factors, principal_components
from causal_tool.methods.default.terms import Terms
from causal_tool.methods.pairs import Tested
from causal_tool.preparing.timeline import dots
from causal_tool.runtime.team import Team


class Evidence(NamedTuple):
    last: Pass
    inflation: float  # by which its deviances are still to be divided
    plan: Plan  # that made it
    first: Pass  # given the past alone
    factors: Factors | None


def lagged_evidence(
    design: Design, conditioning: str, tested: Tested, kept_from: float, team: Team
) -> Evidence:
    """Given the own past ("none"), other sources too ("past"), or also what is shared ("all")."""
    plan = Plan(design, design.terms, tested, conditioning != "none", kept_from)
    first = last = score_all(plan, team)
    components = principal_components(first.shocks)
    dof = float(np.median([each.dof for each in first.explanations]))
    factors = shared_shocks.hidden_factors(components, dof, team)
    if conditioning != "all":
        return Evidence(last, 1.0, plan, first, factors)

    plan = _with_forecast(plan, first.explanations, components)
    if plan.forecast is not None:
        last = score_all(plan, team)
    if factors is None:  # Many strong pairs then mean a dense network, and no inflation.
        return Evidence(last, 1.0, plan, first, factors)

    # So far a factor was a shock that travels along the links. It may instead be added to the
    # series, with a past of its own, and the links run between what it leaves of them.
    if "factors with a past" not in design.without:
        rival_plan = _without_factors(plan, factors, first.explanations)
        rival = explain_all(rival_plan, team)
        if sum(each.merit for each in rival) > sum(e.merit for e in last.explanations):
            components = principal_components(unit_rows(np.array([each.shock for each in rival])))
            plan = _with_forecast(rival_plan, rival, components)
            del last
            last = score_all(plan, team)
    return Evidence(last, _inflation(last, tested, design), plan, first, factors)


def _with_forecast(plan: Plan, explanations: list[Explanation], components: Components) -> Plan:
    """The plan with a forecast from the shocks of these explanations, if that is useful."""
    forecast = shared_shocks.forecast(components, constants.RIDGES)
    if not forecast.is_useful or "forecast of shocks" in plan.design.without:
        return replace(plan, forecast=None)
    dependent = [[source] for source in range(len(explanations))]
    for target, explanation in enumerate(explanations):
        for source in explanation.sources - {target}:
            dependent[source].append(target)
    return replace(plan, forecast=forecast, dependent_shocks=dependent)


def _without_factors(plan: Plan, factors: Factors, explanations: list[Explanation]) -> Plan:
    design, shocks = plan.design, np.array([each.shock for each in explanations])
    noise = np.maximum(np.sqrt(dots(shocks, shocks)), 1e-9)
    rests, lagged_factors = factors.removed_from(design.terms.straight, noise)
    lengths = np.maximum(np.sqrt(dots(rests, rests)), 1e-9)
    terms = Terms.of(rests / lengths[:, None], design.p, design.terms.weights, design.bends)
    return replace(plan, terms=terms, lengths=lengths, lagged_factors=lagged_factors)


def _inflation(scored: Pass, tested: Tested, design: Design) -> float:
    """How far a high quantile of the deviances exceeds that of their null law; at least 1.

    Hidden factors leave faint links everywhere. Dividing by this is genomic control (Devlin and
    Roeder, 1999). One pair for each variable is set aside, as a true link.
    """
    level = 1 - constants.INSPECTED
    if "inflation" in design.without or tested.n_pairs <= design.p:
        return 1.0
    seen = np.quantile(scored.sample, level * (1 - design.p / tested.n_pairs))
    return max(float(seen / inspected_from(design.lags)), 1.0)
