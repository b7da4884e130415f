"""The autoregression that a network implies: its coefficients, responses and spillovers."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse, special

from causal_core._checks import one_of, whole_number
from causal_core.errors import DataWarning, InputError
from causal_core.fitting import own_slopes, spread_of_slopes
from causal_core.process import Process, is_stationary, responses, variance_shares
from causal_tool import constants
from causal_tool.methods.equations import Centred, Equation, jackknife, rows_by_subject, terms_of
from causal_tool.reading.options import find_names
from causal_tool.result.analysis import Analysis
from causal_tool.result.summary import table_as_text
from causal_tool.runtime.memory import require_memory
from causal_tool.runtime.messages import a_few, counted, warn
from causal_tool.runtime.remedy import Option, Remedy

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAIRS = ("links", "all")
DRAWS = 400  # of the coefficients, for the bands of responses
UNSTABLE = "The fitted model is unstable: a shock grows without end, and so do its responses."


class Fit:
    """A vector autoregression of the prepared series. `Network.fit` makes one.

    Attributes
    ----------
    coefficients : DataFrame
        `source`, `target`, `lag`, `estimate`, its standard error `se`, and the 95% interval from
        `low` to `high`. An estimate is in units of the target for one unit of the source. With
        subjects, `spread` is the standard deviation of their own coefficients.
    units : Series
        Each variable's unit, in words. It is the table's own, unless the preparation changed it.
    is_stable : bool
        Whether a shock dies away.
    notes : list of str
        How it was estimated, and what that means for the intervals.

    Examples
    --------
    >>> slopes = net.fit().coefficients.set_index(["source", "target", "lag"])
    >>> slopes.loc[("rain", "river", 1), ["estimate", "low", "high"]].round(1).tolist()
    [1.0, 0.9, 1.1]
    """

    def __init__(self, analysis: Analysis, pairs: str) -> None:
        one_of("pairs", pairs, PAIRS)
        series, self._analysis = analysis.as_series().rescaled(), analysis
        groups, p, lags = series.groups, len(series.names), analysis.settings.lags
        if analysis.settings.subject and analysis.settings.prepare == "none":
            series = replace(series, groups={"level": groups["subject"]} | groups)
        self._windows, self._names = series.windows(lags), pd.Index(series.names)
        self._index = series.index(series.window_ends(lags))
        unit = np.array([record.unit for record in series.preparation])
        self._unit = np.where(unit > 0, unit, 1 / np.nanstd(series.values, axis=0))
        self.units = pd.Series([r.units() for r in series.preparation], self._names, name="unit")

        links = analysis.pairs[analysis.linked]
        if pairs == "all":
            self._require_memory(30 * lags * p * p, "A fit of every pair")
            terms = terms_of(self._windows, analysis.tested)
        else:
            terms = terms_of(self._windows, links, analysis.directed_at_once())
        self._centred = Centred(self._windows, links)
        self._equations = list(self._centred.equations(terms))
        plain = {e.target: e.terms for e in self._equations if not e.estimate.is_shrunk}
        self._n_subjects = len(np.unique(self._windows.groups.get("subject", 0)))
        is_clustered = self._n_subjects >= constants.FEWEST_SUBJECTS
        self._deviations = jackknife(self._windows, links, plain) if is_clustered else {}

        self._columns = np.concatenate([each.terms for each in self._equations])
        self._targets = np.concatenate([np.full_like(e.terms, e.target) for e in self._equations])
        self._slopes = np.concatenate([each.slopes for each in self._equations])
        self._to_units = self._unit[self._targets] / self._unit[self._columns % p]
        self.coefficients = self._coefficients()
        self.is_stable = is_stationary(self._matrix(self._slopes)[p:])
        self.notes = self._notes(pairs)
        if not self.is_stable:
            advice = Remedy("If the series trend, try {}.", Option("transform", "difference"))
            warn(DataWarning(UNSTABLE, advice))

    @property
    def residuals(self) -> pd.DataFrame:
        """(windows, targets): what the model leaves, in `units`; NaN where a value is missing.

        Examples
        --------
        >>> net.fit().residuals.shape
        (198, 4)
        """
        targets = [each.target for each in self._equations]
        values = self._shocks()[:, targets] * self._unit[targets]
        return pd.DataFrame(values, self._index, self._names[targets])

    @cached_property
    def by_subject(self) -> pd.DataFrame:
        """`subject`, `source`, `target`, `lag` and `estimate`: each subject's own coefficients.

        They are shrunk towards the pooled ones, the more so for few rows and a small `spread`.
        """
        if self._n_subjects < 2:
            remedy = Remedy("Name their column with {}.", Option("subject"))
            raise InputError("This network has no subjects, or only one.", remedy)
        groups, own = self._windows.groups, []
        numbers, first = np.unique(groups["subject"], return_index=True)
        for each, spread in zip(self._equations, self._spreads, strict=True):
            subject, e = groups["subject"][each.rows], each.residual
            shifts = np.zeros((len(numbers), len(each.terms)))
            for rows in rows_by_subject(subject):
                shift = own_slopes(each.X[rows], e[rows], np.nan_to_num(spread), e.var() + 1e-30)
                shifts[np.searchsorted(numbers, subject[rows[0]])] = shift
            own.append(each.slopes + shifts * each.scale)
        estimates = np.hstack(own) * self._to_units
        table = pd.concat([self.coefficients[["source", "target", "lag"]]] * len(numbers))
        table.insert(0, "subject", groups["subject label"][first].repeat(estimates.shape[1]))
        return table.assign(estimate=estimates.ravel()).reset_index(drop=True)

    @property
    def process(self) -> Process:
        """The model as a `Process` in `units`, to simulate from. Inputs stay at zero.

        Examples
        --------
        >>> net.fit().process.simulate(50).shape
        (50, 4)
        """
        variances, axes = np.linalg.eigh(self._covariance())
        factor = self._unit[:, None] * axes * np.sqrt(variances.clip(0))
        return Process(self._dense(self._slopes * self._to_units)[1:], factor)

    def impulse_response(self, steps: int = 12, sources: Any = None) -> "ImpulseResponse":
        """How the targets follow a rise of one unit in a source, for one step and in it alone.

        Parameters
        ----------
        steps : int, default 12
        sources : list of names, optional
            By default, every variable.

        Returns
        -------
        ImpulseResponse
            Its bands hold 95% of the responses of 400 draws of the coefficients.

        Examples
        --------
        >>> rain = net.fit().impulse_response(4, ["rain"]).table.query("target == 'lake'")
        >>> rain["response"].round().abs().tolist()
        [0.0, 0.0, 0.0, 1.0, 0.0]
        """
        steps, names, p = whole_number("steps", steps, 1), self._names, len(self._names)
        shocked = names.get_indexer(pd.Index(find_names(sources, names, "sources") or names))
        self._require_memory(2 * DRAWS * (steps + 1) * len(shocked) * p, "Drawing the responses")

        def of(slopes: np.ndarray) -> np.ndarray:
            A = self._dense(slopes * self._to_units)  # An input also acts at lag 0.
            return responses(A[1:], steps, (np.eye(p) + A[0])[shocked])

        low, high = np.quantile([of(draw) for draw in self._draws()], [0.025, 0.975], axis=0)
        values = {"response": of(self._slopes), "low": low, "high": high}
        levels = {"source": names[shocked], "target": names, "step": range(steps + 1)}
        table = pd.DataFrame(
            {name: each.transpose(1, 2, 0).ravel() for name, each in values.items()},
            pd.MultiIndex.from_product(list(levels.values()), names=list(levels)),
        )
        sizes = pd.Series(self._unit * self._windows.Z[:, :p].std(axis=0), names)
        return ImpulseResponse(table.reset_index(), sizes)

    def spillovers(self, steps: int = 10) -> "Spillovers":
        """Whose shocks make up each forecast error, as Diebold and Yilmaz (2012) measure it.

        Parameters
        ----------
        steps : int, default 10
            How far ahead the forecast is. Inputs are taken as known, and left out.

        Returns
        -------
        Spillovers

        Examples
        --------
        >>> net.fit().spillovers(10).net.idxmax()
        'rain'
        """
        steps, kept = whole_number("steps", steps, 1), [each.target for each in self._equations]
        shares = variance_shares(self._dense(self._slopes)[1:], self._covariance(), steps)
        table = self._analysis.labelled(shares).iloc[kept, kept]
        total = 100 - float(np.trace(table)) / len(kept)
        return Spillovers(table, (table.sum(axis=1) - 100).rename("net"), total)

    def summary(self, max_rows: int | None = 15) -> str:
        """The notes, and the coefficients that lie most standard errors from zero.

        Parameters
        ----------
        max_rows : int or None, default 15
            None lists all.

        Examples
        --------
        >>> print(net.fit().summary(1))
        Fitted 12 coefficients by least squares...
        ... and 11 more in .coefficients
        """
        table = self.coefficients
        order = np.argsort(-(table["estimate"] / table["se"]).abs().to_numpy(), kind="stable")
        return "\n".join([*self.notes, table_as_text(table.iloc[order], max_rows, "coefficients")])

    def __repr__(self) -> str:
        return self.summary()

    def _coefficients(self) -> pd.DataFrame:
        errors, reaches = [], []
        for each in self._equations:
            se, dof = each.estimate.errors * each.scale, each.estimate.dof
            if (deviations := self._deviations.get(each.target)) is not None:
                se, dof = np.linalg.norm(deviations, axis=1), deviations.shape[1] - 1
            errors.append(se)
            reaches.append(special.stdtrit(max(dof, 1), 0.975) * se)
        lag, source = np.divmod(self._columns, len(self._names))
        slopes, se, reach = self._slopes, np.concatenate(errors), np.concatenate(reaches)
        values = {"estimate": slopes, "se": se, "low": slopes - reach, "high": slopes + reach}
        if self._n_subjects > 1:
            pairs = zip(self._spreads, self._equations, strict=True)
            values["spread"] = np.concatenate([spread * each.scale for spread, each in pairs])
        ends = {"source": self._names[source], "target": self._names[self._targets], "lag": lag}
        return pd.DataFrame(ends | {name: each * self._to_units for name, each in values.items()})

    @cached_property
    def _spreads(self) -> list[np.ndarray]:
        """Rows that are too few for the pooled coefficients say nothing of single subjects."""

        def of(each: Equation) -> np.ndarray:
            subjects = rows_by_subject(self._windows.groups["subject"][each.rows])
            if each.estimate.is_shrunk or len(subjects) < 2:
                return np.full(len(each.terms), np.nan)
            return spread_of_slopes(each.X, each.residual, each.estimate.influence(), subjects)

        return list(map(of, self._equations))

    def _notes(self, pairs: str) -> list[str]:
        shrunk = [each.target for each in self._equations if each.estimate.is_shrunk]
        what = "every pair" if pairs == "all" else "each target's own past and its links"
        how = "least squares" if len(shrunk) < len(self._equations) else "shrinkage"
        notes = [f"Fitted {counted(len(self._slopes), 'coefficient')} by {how}: {what}."]
        for unit, names in self.units.groupby(self.units, sort=False).groups.items():
            which = a_few(names) if len(names) < len(self.units) else "each series"
            notes.append(f"The scale of {which}: {unit}.")
        if self._deviations:
            notes.append(f"Errors are clustered by the {self._n_subjects} subjects.")
        elif self._n_subjects > 1:
            notes.append("Errors are not clustered, so they hold for these subjects alone.")
        if shrunk:
            notes.append(
                f"Rows are too few for least squares on {a_few(self._names[shrunk])}. Shrinkage "
                "pulls their effects and intervals towards 0, and understates the large ones."
            )
        if pairs == "links":
            notes.append(
                "The same rows chose the links, so a weak one looks too large, and its interval "
                "is optimistic."
            )
        if self._analysis.shapes is not None:
            notes.append("The fit is linear, and misses the bends and products of the links.")
        return notes + [UNSTABLE] * (not self.is_stable)

    def _matrix(self, slopes: np.ndarray) -> sparse.csr_array:
        """(N, p): a row for each column of the windows, and a column for each target."""
        shape = self._windows.Z.shape[1], len(self._names)
        return sparse.csr_array((slopes, (self._columns, self._targets)), shape)

    def _dense(self, slopes: np.ndarray) -> np.ndarray:
        """[lag, source, target], from lag 0."""
        p = len(self._names)
        self._require_memory(3 * self._windows.Z.shape[1] * p, "The whole model")
        return self._matrix(slopes).toarray().reshape(-1, p, p)

    def _shocks(self) -> np.ndarray:
        """(q, p), on the scale of the windows."""
        shocks, centred = np.full(self._windows.observed.shape, np.nan), self._centred
        for each in self._equations:
            rest = centred.Z[each.target, each.rows] - each.X @ each.estimate.slopes
            shocks[each.rows, each.target] = (rest - rest.mean()) * centred.lengths[each.target]
        return shocks

    def _covariance(self) -> np.ndarray:
        self._require_memory(4 * len(self._names) ** 2, "The covariance of the shocks")
        shocks, dof = np.nan_to_num(self._shocks()), np.ones(len(self._names))
        for each in self._equations:
            dof[each.target] = max(each.estimate.dof, 1)
        return shocks.T @ shocks / np.sqrt(np.outer(dof, dof))

    def _draws(self) -> np.ndarray:
        """(DRAWS, coefficients). One random weight for each row or fold serves every equation.

        So the draws share the errors that correlated shocks give them, as in a wild bootstrap.
        """
        rng, draws = np.random.default_rng(self._analysis.settings.seed), []
        weights = rng.standard_normal((len(self._windows.Z), DRAWS))
        for each in self._equations:
            if (deviations := self._deviations.get(each.target)) is not None:
                draws.append(deviations @ weights[: deviations.shape[1]])
            else:
                noise = (each.estimate.influence() * each.residual) @ weights[each.rows]
                noise /= np.maximum(noise.std(axis=1, keepdims=True), 1e-300)
                draws.append(noise * (each.estimate.errors * each.scale)[:, None])
        return self._slopes + np.vstack(draws).T

    def _require_memory(self, numbers: int, work: str) -> None:
        work = f"{work} among {len(self._names):,} variables"
        require_memory(8 * numbers, work, Remedy("Use fewer variables, or name fewer sources."))


@dataclass(frozen=True, repr=False)
class ImpulseResponse:
    """`table` has `source`, `target`, `step`, `response` and the 95% band from `low` to `high`."""

    table: pd.DataFrame
    _sizes: pd.Series  # each variable's standard deviation

    def plot(self, sources: Any = None, targets: Any = None) -> "Figure":
        """A panel for each source and target: by default, up to five with large responses."""
        from causal_tool.result.curves import draw_responses

        return draw_responses(self.table, self._sizes, sources, targets)

    def __repr__(self) -> str:
        return table_as_text(self.table, 15, "table")


@dataclass(frozen=True, repr=False)
class Spillovers:
    """In per cent. Each column of `table`, [source, target], adds up to 100.

    `net` is what each variable gives to the others, less what it receives from them. `total` is
    the mean share of a target's error that comes from the others.
    """

    table: pd.DataFrame
    net: pd.Series
    total: float

    def __repr__(self) -> str:
        shown = self.table.assign(**{"net spillover": self.net}).round(2)
        return f"{shown}\nTotal spillover: {self.total:.2f}%"
