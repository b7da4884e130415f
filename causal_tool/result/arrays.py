"""The arrays of a saved network: (p, p) matrices if it keeps every pair, and otherwise lists."""

from typing import Any

import numpy as np

from causal_tool.methods.bootstrap import Stability
from causal_tool.methods.method import Leads, LinkScores, LinkShapes, SameTimeScores
from causal_tool.methods.pairs import Pairs, Tested
from causal_tool.result.analysis import Analysis

Arrays = dict[str, np.ndarray]
LEAD = "lead_"


def as_arrays(analysis: Analysis) -> Arrays:
    """What `from_arrays` reads."""
    arrays = analysis.scores._asdict() | {"linked": analysis.linked}
    if analysis.shapes is not None:
        arrays |= analysis.shapes._asdict()
    leads = {}
    if analysis.leads is not None:
        pairs, scores, reasons = analysis.leads
        leads = scores._asdict() | {"pairs": pairs.codes, "explained_by": reasons}
    leads = {LEAD + name: values for name, values in leads.items()}
    if not analysis.pairs.is_complete:
        return arrays | _other_lists(analysis) | leads
    matrices = {name: analysis.pairs.matrix(values) for name, values in arrays.items()}
    return matrices | _other_matrices(analysis) | leads


def _other_lists(analysis: Analysis) -> Arrays:
    arrays = {
        "pairs": analysis.pairs.codes,
        "sources": analysis.tested.sources,
        "forbidden": analysis.tested.forbidden.codes,
    }
    if analysis.same_time is not None:
        fields = analysis.same_time._asdict() | {"pairs": analysis.same_time.pairs.codes}
        arrays |= {f"same_time_{name}": values for name, values in fields.items()}
    if analysis.stability is not None:
        pairs, share = analysis.stability
        arrays |= {"stability_pairs": pairs.codes, "stability": share}
    return arrays


def _other_matrices(analysis: Analysis) -> Arrays:
    arrays = {"allowed": analysis.tested.matrix()}
    if analysis.same_time is not None:
        pairs, *values = analysis.same_time
        log_p, correlation, direction = map(pairs.matrix, values)
        arrays["same_time_log_p"] = log_p + log_p.T
        arrays["same_time_correlation"] = correlation + correlation.T
        arrays["same_time_directed"] = direction - direction.T > 0
    if analysis.stability is not None:
        pairs, share = analysis.stability
        arrays["stability"] = pairs.matrix(share)
    return arrays


def n_variables(arrays: Arrays) -> int:
    return len(arrays["sources" if "pairs" in arrays else "te"])


def from_arrays(arrays: Arrays) -> dict[str, Any]:
    """The fields of `Analysis` that they hold."""
    p = n_variables(arrays)
    leads = {k.removeprefix(LEAD): v for k, v in arrays.items() if k.startswith(LEAD)}
    if "pairs" not in arrays:
        arrays = _as_lists({k: v for k, v in arrays.items() if not k.startswith(LEAD)})
    fields = {
        "pairs": Pairs(p, arrays["pairs"]),
        "scores": LinkScores(*(arrays[name] for name in LinkScores._fields)),
        "linked": arrays["linked"],
        "tested": Tested(arrays["sources"], Pairs(p, arrays["forbidden"])),
        "same_time": None,
    }
    if "same_time_pairs" in arrays:
        codes, *values = (arrays[f"same_time_{name}"] for name in SameTimeScores._fields)
        fields["same_time"] = SameTimeScores(Pairs(p, codes), *values)
    if "stability" in arrays:
        fields["stability"] = Stability(Pairs(p, arrays["stability_pairs"]), arrays["stability"])
    if "shape" in arrays:
        fields["shapes"] = LinkShapes(arrays["shape"], arrays["moderator"])
    if leads:
        scores = LinkScores(*(leads[name] for name in LinkScores._fields))
        fields["leads"] = Leads(Pairs(p, leads["pairs"]), scores, leads["explained_by"])
    return fields


def _as_lists(matrices: Arrays) -> Arrays:
    pairs, tested = Pairs.every(n_variables(matrices)), Tested.in_matrix(matrices["allowed"])
    lists = {name: pairs.values_in(matrix) for name, matrix in matrices.items()}
    lists |= {"pairs": pairs.codes, "sources": tested.sources, "forbidden": tested.forbidden.codes}
    if "stability" in lists:
        lists["stability_pairs"] = pairs.codes
    if "same_time_directed" in matrices:
        once, directed = pairs[np.less(*pairs.ends())], matrices["same_time_directed"]
        lists["same_time_pairs"] = once.codes
        lists["same_time_direction"] = once.values_in(directed.astype(np.int8) - directed.T)
        for name in "same_time_log_p", "same_time_correlation":
            lists[name] = once.values_in(matrices[name])
    return lists
