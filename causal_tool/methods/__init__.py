"""From the lagged matrix to a score for every pair of variables. A method is one line below."""

import numpy as np

from causal_core._checks import one_of
from causal_core.transfer import CONDITIONINGS
from causal_tool.methods import paper
from causal_tool.methods.default import default_method
from causal_tool.methods.method import DEFAULT_GAMMA, LinkScores, Method, Model
from causal_tool.methods.nonlinear import NONLINEAR
from causal_tool.methods.pairs import Tested
from causal_tool.preparing.series import Windows
from causal_tool.runtime.progress import Progress, no_progress
from causal_tool.runtime.team import Team

METHODS: dict[str, Method] = {
    "auto": default_method(),
    "nonlinear": NONLINEAR,
    "logo": paper.LOGO,
    "glasso": paper.GLASSO,
    "ridge": paper.RIDGE,
}


def measure_links(
    Z: np.ndarray,
    lags: int,
    *,
    method: str = "auto",
    gamma: float = DEFAULT_GAMMA,
    conditioning: str = "all",
    allowed: np.ndarray | None = None,
    progress: Progress = no_progress,
) -> LinkScores:
    """Score every pair from the lagged matrix Z (q, p * (lags + 1)) of one unbroken series.

    The scores are (p, p), [source, target]. Nothing is prepared. Pairs that are not `allowed`
    (p, p) score zero.
    """
    one_of("method", method, METHODS)
    one_of("conditioning", conditioning, CONDITIONINGS)
    tested = ~np.eye(Z.shape[1] // (lags + 1), dtype=bool)
    if allowed is not None:
        tested &= allowed
    windows, model = Windows.consecutive(Z, lags), Model(lags, gamma, conditioning, every_pair=True)
    team = Team(progress=progress)
    scores = METHODS[method].score(windows, model, Tested.in_matrix(tested), team)
    return LinkScores(*map(scores.pairs.matrix, scores.links))
