"""The steps from a panel to the lagged matrix, in their order."""

from collections.abc import Sequence

import numpy as np

from causal_core._support.messages import Report
from causal_core.lagged import lagged_matrix
from causal_core.preparing.degenerate import drop_constant, drop_copies, drop_sums, is_constant
from causal_core.preparing.panel import Panel, interpolated
from causal_core.preparing.transforms import transformed

COPY_LAGS = 10  # How far back a lagged copy is sought, at least.


def cleaned(
    panel: Panel,
    lags: int,
    transform: Sequence[str],
    period: int | None,
    interpolate: bool,
    report: Report,
) -> Panel:
    """The panel without degenerate columns, and filled and transformed as asked."""
    reach = max(lags, COPY_LAGS)
    panel = drop_constant(panel, report)
    if interpolate:
        panel = interpolated(panel, report)
    panel = drop_sums(drop_copies(panel, reach, report), report)
    if transform:
        panel = drop_copies(transformed(panel, transform, period, report), reach, report)
    return panel


def lagged(panel: Panel, lags: int, report: Report) -> tuple[Panel, np.ndarray]:
    """The panel less any variable that varies only outside the complete windows, and its Z."""
    while True:
        Z = lagged_matrix(panel.series(), lags)
        flat = np.flatnonzero(is_constant(Z).reshape(lags + 1, -1).any(axis=0))
        if not len(flat):
            return panel, Z
        panel = panel.without(dict.fromkeys(flat, "constant in the rows that are used"), report)
