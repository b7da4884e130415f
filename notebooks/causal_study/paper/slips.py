"""Misprints and small errors in the paper, checked by computation where that is possible."""

import numpy as np
import pandas as pd

from causal_core import precision
from causal_core.filtering import tmfg
from causal_core.information import conditional_entropy, conditional_mutual_information
from causal_core.lagged import correlation, lagged_matrix
from causal_core.process import random_process, spectral_radius
from causal_study.display import Shown, say
from causal_study.paper import summary
from causal_study.paper.evidence import GAMMA, Evidence, lead, quote, span

ROWS = 50  # of the series on which the estimators are checked


def show(evidence: Evidence, lags: int, seed: int) -> Shown:
    """List the slips in the paper's order. A check that fails raises AssertionError."""
    series = random_process(p=evidence.p, lags=lags, seed=seed).simulate(ROWS + lags, seed)
    S = correlation(lagged_matrix(series, lags))
    slips = {
        "Section 2.2": _ridge_penalty(S),
        "Section 3.1": _stationarity(),
        "Section 3.2": "The definition of the inference network swaps the source i and the "
        "target j, compared with that of the transfer entropy (notebook 2).",
        "Section 3.3": _trace(S),
        "Section 3.4": "The symbol n means the number of retrieved links in Eq. 6, but the "
        "number of true links in the tables. With the first meaning FP/n could not exceed 1, "
        f"and in Table 2 it reaches {_largest_published('table == 2')} (notebook 4).",
        "Figure 1": _caption(evidence),
        "Section 4.6, on the ROC plot": _edges(S, evidence.p),
        "Section 4.6, last sentence": _poor_region(evidence),
        "Section 5": "N/2 is given as 150. With the paper's 100 variables and 5 lags, "
        f"it is {100 * (5 + 1) // 2}.",
        "Appendix A": "The instantaneous term of the directed information must be conditioned "
        "on the past of both variables, not of one (notebook 1).",
        "Appendix C.1": _mutual_information(),
        "Appendix E": "The text says FP/m where its tables show FP/n. Their values reach "
        f"{_largest_published('table >= 4')}, and FP/m cannot exceed 1.",
    }
    return say("\n".join(f"- **{where}.** {slip}" for where, slip in slips.items()))


def _ridge_penalty(S: np.ndarray) -> str:
    J = precision.ridge(S, GAMMA)
    gradient = np.linalg.inv(J) - (1 - GAMMA) * S
    assert np.allclose(gradient, GAMMA * np.eye(len(S))) and np.abs(np.triu(J, 1)).max() > 0.01
    return (
        "The ridge formula maximises a likelihood that is penalised by the trace of J, not by its "
        "Euclidean norm. At the solution, the gradient of the likelihood is a multiple of the "
        "identity, where that norm would make it a multiple of J (notebook 3)."
    )


def _stationarity() -> str:
    radius = spectral_radius(np.full((2, 1, 1), 0.6))
    assert radius > 1
    return (
        "Eigenvalues below one at each lag do not make a process stationary. A single variable "
        "with the coefficient 0.6 at both lag 1 and lag 2 grows by a factor of "
        f"{radius:.2f} at each step (notebook 4)."
    )


def _trace(S: np.ndarray) -> str:
    estimates = {
        "ridge": precision.ridge(S, GAMMA),
        "Glasso": precision.glasso(S, GAMMA),
        "LoGo without shrinkage": precision.logo(S, 0),
    }
    traces = pd.Series({name: np.trace(S @ J) / len(S) for name, J in estimates.items()})
    assert np.isclose(traces.iloc[2], 1) and traces.iloc[:2].max() < 0.99
    return (
        "The argument for the chi-squared test takes the trace of S J to equal the number N of "
        f"columns, which regularisation prevents. On {ROWS} rows, the trace divided by N is "
        f"{quote(traces)} (notebook 4). Section 4.1 does say that the p-values serve only as "
        "thresholds."
    )


def _caption(evidence: Evidence) -> str:
    differ = evidence.shortest(1e-8, "mean_log10_p") != evidence.shortest(1e-8)
    return (
        "The caption says both that P is averaged over the processes and that it is small in all "
        "of them. For P < 1e-8, the two give different edges at "
        f"{differ.to_numpy().sum()} of {differ.size} points (notebook 6)."
    )


def _edges(S: np.ndarray, p: int) -> str:
    edges = np.count_nonzero(np.triu(precision.logo(S, 0), 1))
    assert edges == 3 * len(S) - 6 == 3 * len(tmfg(S)[0]) + 3
    return (
        "LoGo's graph has 3N - 6 edges, not about 3p, since each lag of a variable is a vertex. "
        f"We count {edges}, where 3p is {3 * p} (notebook 3)."
    )


def _poor_region(evidence: Evidence) -> str:
    region = evidence.tuned("gamma <= 0.1 and alpha <= 0.01").loc[: max(evidence.p // 2, 10)]
    return (
        "It calls LoGo poor on short series with γ up to 0.1 and levels up to 0.01, although the "
        "same paragraph finds LoGo best inside that region. We take it for a misprint, and do not "
        "count it as a claim. With each method tuned within that region, LoGo's lead in F1 is "
        f"{span(lead(region, 'LoGo'))}."
    )


def _mutual_information() -> str:
    C = np.array([[1, 0.6, 0.3], [0.6, 1, 0.5], [0.3, 0.5, 1]])
    X, Y, W = [0], [1], [2]
    printed = conditional_entropy(C, X + Y, W) - conditional_entropy(C, X, Y + W)
    meant = conditional_mutual_information(C, X, Y, W)
    assert np.isclose(printed, conditional_entropy(C, Y, W)) and not np.isclose(printed, meant)
    return (
        "H(X,Y|W) - H(X|Y,W) equals H(Y|W), not the conditional mutual information. In an example "
        f"it is {printed:.2f}, and the mutual information is {meant:.2f} (notebook 2)."
    )


def _largest_published(tables: str) -> float:
    return summary.published().query(tables)["fp_per_link"].max()
