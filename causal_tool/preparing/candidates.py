"""Every trend, shift and season that a background could hold, scored all at once.

Sums from the end give the products with all steps, and a Fourier transform those with all waves.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from causal_tool import constants
from causal_tool.preparing.timeline import Autoregression, Timeline


class Term(NamedTuple):
    kind: str  # "trend", "shift" or "season"
    value: float  # its degree, the step at which it starts, or its period in steps


class Candidates:
    """The terms for one timeline, numbered: first the trends, then the shifts, then the seasons."""

    def __init__(self, timeline: Timeline) -> None:
        self.time, self.span = timeline.time, int(timeline.time.max()) + 1
        axis = np.linspace(-1, 1, self.span)
        self.trends = np.polynomial.legendre.legvander(axis, len(constants.TREND_PRIOR)).T[1:]
        self.shifts = np.arange(constants.SHORTEST_LEVEL, self.span - constants.SHORTEST_LEVEL + 1)
        self.size = fft.next_fast_len(constants.PADDING * self.span, real=True)
        slowest = int(np.ceil(constants.FEWEST_TURNS * self.size / self.span))
        self.waves = np.arange(slowest, self.size // 2 + 1)
        self.first_season = len(self.trends) + len(self.shifts)
        self.width = np.repeat([1, 2], [self.first_season, len(self.waves)])  # in regressors
        counts = [len(self.shifts), len(self.waves)]
        self.log_prior = np.log(np.r_[constants.TREND_PRIOR, 1 / np.repeat(counts, counts)])
        self._left: dict[int, tuple[int, np.ndarray]] = {}

    def deviances(self, fit: Autoregression, block: slice) -> np.ndarray:
        """(series, terms): what each term would add to the fit of each series in the block.

        A fit only grows, so what its earlier regressors left of each term is kept between calls.
        """
        fit = fit.only(block)
        used = self._by_time(fit.used.astype(float))
        whole = np.empty((len(used), len(self.width)), np.float32)  # the terms' squared lengths
        whole[:, : len(self.trends)] = used @ self.trends.T**2
        whole[:, len(self.trends) : self.first_season] = self._after_shifts(used)
        whole[:, self.first_season :] = fit.rows[:, None]
        done, left = self._left.get(block.start, (0, whole.copy()))
        for vector in fit.basis[done:]:
            left -= self._squared_products(vector)
        left[left <= 1e-3 * whole] = np.inf  # The fit already holds these.
        self._left[block.start] = len(fit.basis), left
        share = self._squared_products(fit.residual / np.sqrt(fit.squared_error)[:, None]) / left
        # A wave is a cosine and a sine, each with half of its length. At the highest frequencies
        # the two coincide.
        distinct = np.count_nonzero(self.size - 2 * self.waves > constants.PADDING)
        share[:, self.first_season : self.first_season + distinct] *= 2
        dof = np.maximum(fit.degrees_of_freedom - 2, 0).astype(np.float32)
        deviance = -dof[:, None] * np.log(np.maximum(1 - share, 1e-6))
        _discount_broad_peaks(deviance[:, self.first_season :])
        return deviance

    def term(self, number: int, deviance: np.ndarray) -> Term:
        """The candidate. A season moves to the top of the parabola through its deviances."""
        if number < len(self.trends):
            return Term("trend", number + 1)
        if number < self.first_season:
            return Term("shift", int(self.shifts[number - len(self.trends)]))
        nearby = slice(max(number - 2, self.first_season), number + 3)
        number, offset = nearby.start + int(deviance[nearby].argmax()), 0.0
        if self.first_season < number < len(deviance) - 1:
            before, at, after = deviance[number - 1 : number + 2]
            if (bend := before - 2 * at + after) < 0:
                offset = np.clip((before - after) / bend / 2, -1, 1)
        return Term("season", float(self.size / (self.waves[number - self.first_season] + offset)))

    def regressors(self, term: Term) -> np.ndarray:
        """(2, n). The second is zero for all but a season."""
        if term.kind == "season":
            phase = 2 * np.pi * self.time / term.value
            return np.array(
                [np.cos(phase), np.sin(phase) * (term.value != 2)]
            )  # else only rounding
        if term.kind == "shift":
            return np.outer([1.0, 0.0], self.time >= term.value)
        return np.outer([1.0, 0.0], self.trends[int(term.value) - 1, self.time])

    def _squared_products(self, vectors: np.ndarray) -> np.ndarray:
        by_time = self._by_time(vectors)
        # Single precision halves the time, and is ample for choosing among the terms.
        squares = np.empty((len(by_time), len(self.width)), dtype=np.float32)
        squares[:, : len(self.trends)] = by_time @ self.trends.T
        squares[:, len(self.trends) : self.first_season] = self._after_shifts(by_time)
        spectrum = fft.rfft(by_time.astype(np.float32), self.size)
        np.abs(
            spectrum[:, spectrum.shape[1] - len(self.waves) :], out=squares[:, self.first_season :]
        )
        return np.square(squares, out=squares)

    def _after_shifts(self, by_time: np.ndarray) -> np.ndarray:
        return np.cumsum(by_time[:, ::-1], axis=1)[:, self.span - 1 - self.shifts]

    def _by_time(self, vectors: np.ndarray) -> np.ndarray:
        """(p, span): summed over the trials, with zeros in the gaps."""
        if np.array_equal(self.time, np.arange(self.span)):
            return vectors
        return np.array([np.bincount(self.time, vector, self.span) for vector in vectors])


def _discount_broad_peaks(deviance: np.ndarray) -> None:
    """Divide by how far the median of each band exceeds chance, as it does in filtered noise."""
    if deviance.size:
        bands = max(deviance.shape[1] // (constants.SEASON_BAND * constants.PADDING), 1)
        for band in np.array_split(deviance, bands, axis=1):
            ordered = np.sort(band[:, ::2], axis=1)
            band /= np.maximum(ordered[:, ordered.shape[1] // 2] / (2 * np.log(2)), 1)[:, None]
