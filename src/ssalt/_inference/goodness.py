"""Goodness of fit, residuals and outlying cells."""

from statistics import NormalDist
from typing import Any

import numpy as np

from ssalt import _checks as check
from ssalt._checks import Array, Seed
from ssalt._inference.hypotheses import chi_square_tail
from ssalt._inference.intervals import MAX_RESAMPLES
from ssalt._inference.solution import Solution
from ssalt._model import Model, apply
from ssalt._record import Tabular, cell_text

SMALL_EXPECTED = 5  # below it the chi-square law is not trusted
FALSE_ALARM_RATE = 0.05  # of naming any outlier in a clean test


class GoodnessOfFit(Tabular):
    """How far the counts lie from the fitted model.

    `statistic` and `pvalue` are Pearson's. `residuals` are observed minus expected over that difference's standard
    error, which allows for the fitting. `outliers` are the cells, from 0, that lie further out than 1 clean test
    in 20 would show. With no degrees of freedom left, the p-values are NaN.
    """

    _fields = (
        *("statistic", "pvalue", "deviance", "deviance_pvalue", "df", "method", "failed_resamples"),
        *("observed", "expected", "residuals", "outliers"),
    )
    statistic: float
    pvalue: float
    deviance: float
    deviance_pvalue: float
    df: int
    method: str
    failed_resamples: int
    observed: Array
    expected: Array
    residuals: Array
    outliers: Array
    _cells: dict[str, Any]

    def _title(self) -> str:
        if self.df < 1:
            return "No degrees of freedom are left to test the fit"
        failed = f"; {self.failed_resamples} resamples had no estimate" if self.failed_resamples else ""
        return (
            f"Pearson {self.statistic:.4g} (p = {self.pvalue:.3g}), deviance {self.deviance:.4g} "
            f"(p = {self.deviance_pvalue:.3g}), df {self.df}; {self.method} p-values{failed}"
        )

    def _columns(self) -> dict[str, Any]:
        return self._cells | {"observed": self.observed, "expected": self.expected, "residual": self.residuals}


def cell_labels(model: Model, names: list[str]) -> dict[str, Any]:
    """Columns that say which cell is which."""
    labels, owners = [], []
    for design, breaks, name in zip(model.designs, model.breaks, names, strict=True):
        times = [cell_text(time) for time in (0.0, *design.inspections)]
        for k in range(len(design.inspections)):
            labels.append(f"({times[k]}, {times[k + 1]}]")
            if k in breaks or k + 1 == len(design.inspections):
                labels.append(f"working at {times[k + 1]}")
        owners += [name] * (len(labels) - len(owners))
    return ({"group": owners} if len(names) > 1 else {}) | {"cell": labels}


def expected_counts(solution: Solution) -> Array:
    return solution.model.blocks.block_units(solution.counts) * np.exp(solution.kernels.cells(solution.points)[0])


def cell_statistics(observed: Array, expected: Array) -> Array:
    """Each cell's term of Pearson's statistic and of the deviance."""
    with np.errstate(all="ignore"):
        gap = observed - expected
        pearson = np.where(observed > 0, gap**2 / expected, expected)
        deviance = 2 * (np.where(observed > 0, observed * np.log1p(gap / expected), 0) - gap)
    return np.stack([pearson, np.maximum(deviance, 0)])


def residual_variances(solution: Solution) -> Array:
    """The variance of observed - expected, over expected: 1 less what the multinomial and the fit take up."""
    log_pi, score = solution.kernels.cells(solution.points)
    at, units = solution.sandwich(), solution.model.blocks.units(solution.counts)[:, None]
    spread = (apply(at.covariance[:, None], score) * score).sum(axis=2) * units
    return -np.expm1(log_pi) + at.expected * (spread - 2 * (score * at.influence).sum(axis=2))


def degrees_of_freedom(solution: Solution) -> Array:
    blocks = solution.model.blocks
    free = ((blocks.block_sums(solution.counts) > 0) * np.diff(blocks.block_offsets)).sum(axis=1)
    return free - solution.model.parameters + (solution.constraint.rank if solution.constraint else 0)


def goodness_of_fit(solution: Solution, names: list[str], method: str, resamples: int, rng: Seed) -> GoodnessOfFit:
    check.choice("method", method, ("auto", "chi-square", "bootstrap"))
    resamples, generator = check.count("resamples", resamples, least=1, most=MAX_RESAMPLES), check.generator(rng)
    observed, expected = solution.counts[0], expected_counts(solution)[0]
    terms, df = cell_statistics(observed, expected), int(degrees_of_freedom(solution)[0])
    statistics, failed = terms.sum(axis=1), 0
    in_use = solution.model.blocks.block_units(solution.counts)[0] > 0
    if method == "auto":
        method = "bootstrap" if expected[in_use].min() < SMALL_EXPECTED else "chi-square"
    if df < 1:
        pvalues = np.full(2, np.nan)
    elif method == "chi-square":
        pvalues = chi_square_tail(statistics, df)
    else:
        parts = solution.resample(0, resamples, generator)
        drawn = np.hstack([cell_statistics(part.counts, expected_counts(part)).sum(axis=2) for part in parts])
        pvalues = (1 + (drawn >= statistics[:, None] * (1 - 1e-9)).sum(axis=1)) / (1 + drawn.shape[1])
        failed = resamples - drawn.shape[1]

    variances = residual_variances(solution)[0]
    # A cell that the fit must reproduce has no residual to speak of.
    sizes = np.sqrt(np.divide(terms, variances, out=np.zeros_like(terms), where=variances > 1e-9))
    # The deviance residual names the outliers: where little is expected, Pearson's has far too long a tail.
    threshold = -NormalDist().inv_cdf(FALSE_ALARM_RATE / 2 / in_use.sum())
    return GoodnessOfFit(
        statistic=float(statistics[0]),
        pvalue=float(pvalues[0]),
        deviance=float(statistics[1]),
        deviance_pvalue=float(pvalues[1]),
        df=df,
        method=method,
        failed_resamples=failed,
        observed=observed.astype(np.int64),
        expected=expected,
        residuals=np.sign(observed - expected) * sizes[0] + 0.0,
        outliers=(sizes.min(axis=0) > threshold).nonzero()[0],
        _cells=cell_labels(solution.model, names),
    )
