"""From counts for each process to the paper's tables, and their distance from the published."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from causal_study import style
from causal_study.paper.sweep import METHODS, bonferroni
from causal_study.running import paths
from causal_study.score import Score

SETTING = ["process", "method", "gamma", "q", "network", "alpha"]
SHAPE = ["changed", "level", "method", "network", "q"]  # a setting of the study of robustness
CELL = ["table", "network", "correction", "method", "q"]
STAR_LEVELS = (0.05, 1e-8)  # one and two stars
TABLES = {
    1: ("conditional", "none"),
    2: ("inference", "none"),
    3: ("unconditional", "none"),
    4: ("conditional", "bonferroni"),
    5: ("unconditional", "bonferroni"),
}


def with_rates(rows: pd.DataFrame) -> pd.DataFrame:
    """Add each network's rates, F1 and ln P. They are missing where the fit did not converge."""
    counts = ["tp", "fp", "n", "m"]
    distinct = rows[counts].drop_duplicates()
    scores = [Score(tp, fp, n - tp, m - fp) for tp, fp, n, m in distinct.to_numpy().tolist()]
    rates = {
        "tp_per_link": [each.true_positive_rate for each in scores],
        "fp_per_link": [each.fp_per_link for each in scores],
        "fp_rate": [each.false_positive_rate for each in scores],
        "f1": [each.f1 for each in scores],
        "log_p": [each.log_p for each in scores],
    }
    rows = rows.merge(distinct.assign(**rates), on=counts, how="left")
    rows.loc[~rows["converged"], list(rates)] = np.nan
    return rows


def summarise(rows: pd.DataFrame, by: Sequence[str] = SETTING) -> pd.DataFrame:
    """Means and standard errors over the processes whose fit converged, for each setting.

    n_processes counts those, and n_failed the others. worst_log10_p is the largest hypergeometric
    P among them, which decides the stars. mean_log10_p is the logarithm of their mean P.
    """
    rows = with_rates(rows)
    rows["failed"] = ~rows["converged"]
    worst = rows.groupby(list(by))["log_p"].transform("max")
    rows["relative_p"] = np.exp(rows["log_p"] - worst)  # P itself can underflow
    groups = rows.groupby(list(by))
    means = groups[["tp_per_link", "fp_per_link", "fp_rate", "f1"]].mean()
    errors = groups[["tp_per_link", "fp_per_link", "f1"]].sem().add_suffix("_se")
    largest = groups["log_p"].max() / np.log(10)
    return (
        means.join(errors)
        .assign(
            worst_log10_p=largest,
            mean_log10_p=largest + np.log10(groups["relative_p"].mean()),
            stars=sum((largest < np.log10(level)).astype(int) for level in STAR_LEVELS),
            n_processes=groups["converged"].sum(),
            n_failed=groups["failed"].sum(),
        )
        .reset_index()
    )


def as_tables(rows: pd.DataFrame, p: int, alpha: float) -> pd.DataFrame:
    """The cells of Tables 1 to 5, in the columns of the published file and a few more."""
    cells = summarise(rows)
    level = {"none": alpha, "bonferroni": bonferroni(alpha, p)}
    tables = pd.concat(
        cells[
            (cells["network"] == network)
            & (cells["alpha"] == (1 if network == "inference" else level[correction]))
        ].assign(table=table, correction=correction)
        for table, (network, correction) in TABLES.items()
    )
    tables["order"] = tables["method"].map({"ridge": 0, "glasso": 1, "logo": 2})
    tables = tables.sort_values(["process", "table", "order", "q"], ignore_index=True)
    extra = ["process", "n_processes", "tp_per_link_se", "fp_per_link_se"]
    return tables[[*CELL, "tp_per_link", "fp_per_link", "stars", *extra]]


def published() -> pd.DataFrame:
    """Tables 1 to 5 as Aste and Di Matteo give them."""
    return pd.read_csv(paths.data() / "published_tables.csv")


def side_by_side(cells: pd.DataFrame, table: int) -> pd.DataFrame:
    """One table in the paper's layout, with a row of text for each process among the cells."""
    rows = {}
    for method in METHODS:
        chosen = cells[(cells["table"] == table) & (cells["method"] == method)]
        for name, measure in (("TP/n", "tp_per_link"), ("FP/n", "fp_per_link")):
            for process in ("published", "reference", "literal"):
                found = chosen[chosen["process"] == process].set_index("q")
                if len(found):
                    written = {q: _written(cell, measure) for q, cell in found.iterrows()}
                    rows[f"{style.label(method)} {name}", process] = written
    return pd.DataFrame(rows).sort_index().T.rename_axis(columns="q")


def _written(cell: pd.Series, measure: str) -> str:
    """A mean, its standard error if it has one, and the stars."""
    error = cell[f"{measure}_se"]
    spread = "" if pd.isna(error) else f" ±{error:.3f}".replace("±0.", "±.")
    stars = "*" * cell["stars"] if measure == "tp_per_link" else ""
    return f"{cell[measure]:.2f}{spread}{stars}"


def beside_published(tables: pd.DataFrame) -> pd.DataFrame:
    """The cells that both have, with signed errors: ours less published.

    The error of FP/n is divided by max(1, published). Ridge's inference network is complete by
    construction, so its cells test nothing and are left out.
    """
    both = tables.merge(published(), on=CELL, suffixes=("", "_published"))
    both = both[(both["network"] != "inference") | (both["method"] != "ridge")]
    return both.assign(
        tp_error=both["tp_per_link"] - both["tp_per_link_published"],
        fp_error=(both["fp_per_link"] - both["fp_per_link_published"])
        / both["fp_per_link_published"].clip(lower=1),
    )


def distance(tables: pd.DataFrame) -> pd.DataFrame:
    """For each process, the mean and the largest absolute error against the published cells."""
    both = beside_published(tables)
    errors = both[["tp_error", "fp_error"]].abs().groupby(both["process"], sort=False)
    result = errors.agg(["mean", "max"])
    result.columns = pd.MultiIndex.from_product(
        [["error in TP/n", "error in FP/n"], ["mean", "largest"]]
    )
    return result


def shortest_length(cells: pd.DataFrame, passes: pd.Series) -> pd.DataFrame:
    """By method and gamma, the shortest q from which on every length passes; else missing.

    A cell in which no fit converged says nothing, and is passed over.
    """
    cells = cells.assign(fails=~passes)[cells["n_processes"] > 0].sort_values("q", ascending=False)
    setting = [cells["method"], cells["gamma"]]
    unbroken = ~cells["fails"].groupby(setting).cummax()
    return cells["q"].where(unbroken).groupby(setting).min().unstack("gamma")


def best_settings(cells: pd.DataFrame) -> pd.DataFrame:
    """For each method and q, the cell with the highest mean F1 among those that fully converged."""
    cells = cells[cells["n_failed"] == 0]
    return cells.loc[cells.groupby(["method", "q"])["f1"].idxmax()].set_index(["method", "q"])


def convergence_note(cells: pd.DataFrame) -> str:
    """How Glasso's fits fared, from summarised cells in which each fit is counted once."""
    glasso = cells[cells["method"] == "glasso"]
    converged, failed = glasso["n_processes"].sum(), glasso["n_failed"].sum()
    if not failed:
        return f"All {converged} Glasso fits converged."
    return f"Of {converged + failed} Glasso fits, {failed} did not converge and are left out."
