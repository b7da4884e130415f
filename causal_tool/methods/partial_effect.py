"""What one lagged source adds to a target, row by row, with the other sources held equal."""

from typing import NamedTuple

import numpy as np

from causal_tool.methods.default.design import design_of
from causal_tool.methods.default.shapes import strongest_column
from causal_tool.methods.default.target import explain
from causal_tool.methods.default.terms import values_of
from causal_tool.methods.nonlinear import ALL_BENDS
from causal_tool.preparing.series import Windows


class PartialEffect(NamedTuple):
    """Vectors over the windows in which the target is known, in standard deviations."""

    lag: int
    source: np.ndarray
    fitted: np.ndarray  # the sum of the source's terms at that lag
    partial_residual: np.ndarray  # that, plus the residual of the whole regression
    moderator: int | None  # the variable by which the source is multiplied most strongly
    moderator_values: np.ndarray | None


def partial_effect(
    windows: Windows,
    source: int,
    target: int,
    lag: int | None,
    parents: np.ndarray,
    nonlinear: bool,
) -> PartialEffect:
    """Regress the target on its own past and on terms of its `parents` (p,) and the source.

    Without a `lag`, it is that of the source's strongest term in this regression.
    """
    design = design_of(windows, ALL_BENDS if nonlinear else ())
    p, seen = design.p, windows.observed[:, target]
    explanation = explain(design, target, parents | (np.arange(p) == source), design.terms)
    terms = explanation.terms
    lag = lag or int(strongest_column(terms, explanation.found)[source]) // p + 1
    column = (lag - 1) * p + source
    members = np.union1d(explanation.found.best, column)
    first, second = terms.factors(members)
    drawn = (first == column) | (second == column)

    regressors = np.vstack([values_of(terms, members), explanation.basis])[:, seen]
    y, weights = explanation.y[seen], design.weights[seen]  # Huber's y gives the robust fit.
    slopes = np.linalg.lstsq(regressors.T, y)[0]
    fitted = slopes[: len(members)][drawn] @ regressors[: len(members)][drawn]
    present = design.present[target, seen]
    scale = weights * max(np.std(present / weights), 1e-300)

    def lagged_values(term: int) -> np.ndarray:
        values = windows.Z[seen, p + term] / np.abs(windows.Z[:, p + term]).max()
        return (values - values.mean()) / max(values.std(), 1e-300)

    other = np.where(first == column, second, first)
    strength = np.abs(slopes[: len(members)]) * (drawn & (other % p != source))
    moderator = int(other[strength.argmax()]) if strength.any() else None
    return PartialEffect(
        lag,
        lagged_values(column),
        fitted / scale,
        (fitted + present - slopes @ regressors) / scale,
        None if moderator is None else moderator % p,
        None if moderator is None else lagged_values(moderator),
    )
