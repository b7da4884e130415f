"""Through which column, and in what shape, each source acts on one target. Vectors are (p,)."""

import numpy as np

from causal_tool.methods.default.search import Found
from causal_tool.methods.default.terms import Terms
from causal_tool.methods.method import Shape


def strongest_column(terms: Terms, found: Found) -> np.ndarray:
    """The straight term that each source gives to its strongest term, which tells its lag."""
    if not terms.is_nonlinear:
        return found.term
    first, second = terms.factors(found.term)
    return np.where(first % terms.p == np.arange(terms.p), first, second)


def shapes_and_moderators(terms: Terms, found: Found) -> tuple[np.ndarray, np.ndarray]:
    """The highest `Shape` among each source's terms; and in a product the other variable, or -1."""
    shapes, moderators = np.zeros(terms.p, np.int8), np.full(terms.p, -1, np.int32)
    if not terms.is_nonlinear:
        return shapes, moderators
    # Each source's strongest term, and then each term of the best set for both of its variables.
    chosen = np.r_[found.term, found.best, found.best]
    sources = np.r_[np.arange(terms.p), np.concatenate(terms.factors(found.best)) % terms.p]
    first, second = (factor % terms.p for factor in terms.factors(chosen))
    for k in np.flatnonzero(terms.group(chosen) > 0):
        source = sources[k]
        shape = Shape.BENT if first[k] == second[k] else Shape.PRODUCT
        if shape > shapes[source]:
            shapes[source] = shape
            if shape == Shape.PRODUCT:
                moderators[source] = second[k] if first[k] == source else first[k]
    return shapes, moderators
