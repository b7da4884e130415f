"""The evidence for every lagged link: search each target, learn what they share, search again."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from causal_tool import constants
from causal_tool.methods.default import shocks, weights
from causal_tool.methods.default.bends import with_bends
from causal_tool.methods.default.design import Design
from causal_tool.methods.default.factors import Factors, hidden_factors, individual_terms
from causal_tool.methods.default.passes import Candidates, Pass, Search, explain_all, score_all
from causal_tool.methods.default.target import Explanation
from causal_tool.methods.default.terms import unit_rows
from causal_tool.methods.pairs import Tested
from causal_tool.runtime.team import Team


class Evidence(NamedTuple):
    last: Pass
    inflation: float  # by which its deviances are still to be divided
    search: Search  # that made it
    first: Pass  # given the past alone
    factors: Factors | None


def lagged_evidence(
    design: Design, conditioning: str, tested: Tested, kept_from: float, team: Team
) -> Evidence:
    """Given the own past ("none"), other sources too ("past"), or also what is shared ("all")."""
    candidates = Candidates(design.terms, np.ones(design.terms.size))
    search = Search(design, tested, conditioning != "none", kept_from, candidates)
    first = last = score_all(search, team)
    components = _shock_components(first.explanations)
    dof = float(np.median([each.rows - each.n_conditions for each in first.explanations]))
    noise = np.array([each.noise for each in first.explanations])
    factors = hidden_factors(components, noise, dof, team)
    if conditioning != "all":
        return Evidence(last, 1.0, search, first, factors)

    search = _with_forecast(search, first.explanations, components)
    if search.forecast is not None:
        last = score_all(search, team)
    if factors is None:  # Many strong pairs then mean a dense network, and no inflation.
        return Evidence(last, 1.0, search, first, factors)

    # So far a factor was a shock that travels along the links. It may instead be added to the
    # series, with a past of its own, and the links run between what it leaves of them.
    individual = replace(search, candidates=_individual_candidates(design, factors))
    rival = explain_all(individual, team)
    if _log_weight(rival) > _log_weight(last.explanations):
        # The first shocks were the other model's.
        search = _with_forecast(individual, rival, _shock_components(rival))
        del last
        last = score_all(search, team)
    return Evidence(last, weights.inflation(last, tested, design.lags), search, first, factors)


def _individual_candidates(design: Design, factors: Factors) -> Candidates:
    lagged_factors = factors.lagged(design)
    terms, lengths = individual_terms(design, lagged_factors)
    return Candidates(with_bends(terms, design.weights, design.bends), lengths, lagged_factors)


def _with_forecast(
    search: Search, explanations: list[Explanation], components: shocks.Components
) -> Search:
    """The search beside a forecast from the shocks of these explanations, if that is useful."""
    if (forecast := _forecast(components)) is None:
        return replace(search, forecast=None, traces=None)
    traces = shocks.Traces.of([each.sources for each in explanations])
    return replace(search, forecast=forecast, traces=traces)


def _log_weight(explanations: list[Explanation]) -> float:
    return sum(each.log_weight() for each in explanations)


def _shock_components(explanations: list[Explanation]) -> shocks.Components:
    return shocks.principal_components(unit_rows(np.array([each.shock for each in explanations])))


def _forecast(components: shocks.Components) -> shocks.Forecast | None:
    forecast = shocks.forecast(components, constants.RIDGES)
    return forecast if forecast.is_useful else None
