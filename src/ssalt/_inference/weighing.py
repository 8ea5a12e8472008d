"""Weighing the clean model against each single fault, and averaging the fits.

A fault's weight is its prior odds times its Bayes factor: the likelihood ratio, less what it costs to have guessed the
fault's size. docs/choosing-beta.md gives the method. The constants were set on the tuning designs of
benchmarks/fault_designs.py.
"""

from typing import NamedTuple

import numpy as np

from ssalt._backends.aside.numpy_kernels import AsideKernels, Refined
from ssalt._backends.aside.screen import Screen
from ssalt._backends.registry import kernels_for
from ssalt._base.checks import Array
from ssalt._base.linalg import congruent, outer
from ssalt._base.rows import pick, taken
from ssalt._inference.observed import observed_covariance
from ssalt._inference.solution import Solution
from ssalt._model.aside import Fault, Intervals, aside_model, candidate_codes, with_faults
from ssalt._model.model import Model
from ssalt._optimise.hypothesis import Hypothesis
from ssalt._optimise.search import Estimates, solve
from ssalt._optimise.surface import project
from ssalt._optimise.verdict import Status

PRIOR_ODDS = 2 / 3  # of some fault against none
INFANT_WEIGHT = 4.0  # extra units at a first inspection, against extra units at another or a late inspection
SHOCK_WEIGHT = 0.8  # its size is less sharply measured, which would favour it over extra units with the same counts
MEAN_SIZE = 0.15  # the share of the units that are extra, or that a shock kills, is exponential with this mean
STEADY_UNITS = 150  # beyond these, the cost of guessing that share stops growing
WHOLLY_LATE = 0.5  # the chance that a late inspection missed all its failures; otherwise any share is as likely
LEAST_ODDS = 0.07  # a fault is tried if its prior odds times its screened likelihood ratio reach this
MOST_TRIED = 12  # in one row
LEAST_PROBABILITY = 1e-3
MOST_LOST = 0.9  # a row has no estimate if faults that leave none have more than this probability
LEAST_FREEDOM = 1e-6  # below it the fit cannot do without that inspection


class Mixture(NamedTuple):
    """The explanations of some data sets: a clean fit of each, and fits with one fault set aside."""

    clean: Solution
    clean_probability: Array
    log_evidence: Array  # of all the explanations together, over that of the clean one
    faulty: Solution  # in the order of `owners`
    owners: Array  # the row of `clean` that each belongs to
    codes: Array
    probability: Array


class Given(NamedTuple):
    """The faults of one row and their odds, as a saved fit holds them."""

    codes: Array
    log_odds: Array


class _Tried(NamedTuple):
    owners: Array
    codes: Array
    points: Array
    covariance: Array
    log_odds: Array  # against the clean model
    ok: Array

    def only(self, kept: Array) -> "_Tried":
        return self if kept.all() else _Tried(*(taken(part, kept) for part in self))


def weighing_kernels(model: Model, threads: int = 1) -> AsideKernels:
    kernels = kernels_for(aside_model(model, 1), threads)
    assert isinstance(kernels, AsideKernels)
    return kernels


def _log_prior_odds(intervals: Intervals) -> Array:
    weights = np.zeros((len(Fault), intervals.size))
    weights.flat[candidate_codes(intervals)] = 1
    weights[Fault.SHOCK] *= SHOCK_WEIGHT
    weights[Fault.EXTRA, intervals.first] = INFANT_WEIGHT
    return np.log(PRIOR_ODDS * weights / weights.sum()).ravel()


def _plausible(screened: Screen, log_prior: Array) -> tuple[Array, Array]:
    """The rows and codes of the faults that are worth a fit. Where the best stands out, so must the others."""
    gain = np.where(screened.freedom > LEAST_FREEDOM, screened.misfit / screened.freedom, 0)
    log_odds = np.where(gain > 1e-6, gain + log_prior, -np.inf)
    bar = np.maximum(log_odds.max(axis=1) / 2 - 4, np.log(LEAST_ODDS))
    is_tried = log_odds >= bar[:, None]
    crowded = (np.count_nonzero(is_tried, axis=1) > MOST_TRIED).nonzero()[0]
    if len(crowded):  # rounded, so that faults which tie are taken in the same order on every back end
        ranks = np.argsort(-log_odds[crowded].astype(np.float32), axis=1, kind="stable")
        is_tried[crowded[:, None], ranks[:, MOST_TRIED:]] = False
    owners, codes = np.divmod(np.flatnonzero(is_tried), is_tried.shape[1])
    return owners, codes


def _normal_cdf(z: Array) -> Array:
    """Page's approximation, which is within 2e-4 and needs no SciPy."""
    z = np.clip(z, -6, 6)
    return 1 / (1 + np.exp(-z * (1.5976 + 0.070566 * z * z)))


def large_test_factor(units: Array | int) -> Array:
    """What keeps the cost of guessing a size from growing with the units.

    Without it the bar for a fault would rise, and one just under the bar would move the fit by ever more errors.
    """
    return np.sqrt(np.maximum(units / STEADY_UNITS, 1))


def _log_size_factor(screened: Screen, is_late: Array, units: Array) -> Array:
    """The likelihood of a fault's size averaged over its prior, against the likelihood of the best size."""
    size, error = screened.size / screened.freedom, np.sqrt(screened.variance / screened.freedom)
    width, z = np.sqrt(2 * np.pi) * error, size / error
    decay = np.minimum(error / MEAN_SIZE, 3)  # beyond that the data say next to nothing of the size
    added = np.sqrt(2 * np.pi) * decay * np.exp(decay**2 / 2 - np.minimum(size, 1) / MEAN_SIZE) * _normal_cdf(z - decay)
    added *= large_test_factor(units)
    partly_late = np.minimum(width * _normal_cdf(z), 1)
    late = (1 - WHOLLY_LATE) * partly_late + WHOLLY_LATE * (screened.size > 1 - 1e-9)
    return np.log(np.where(is_late, late, np.minimum(added, 1)))


def _refined(
    kernels: AsideKernels, clean: Solution, owners: Array, codes: Array, beta: Array, starts: Array
) -> Refined:
    if clean.constraint is None or not len(owners):
        return kernels.refine(clean.data, owners, codes, beta, starts)
    data = with_faults(clean.data[owners], codes[:, None])
    found = solve(kernels, data, beta, clean.constraint)
    drop = kernels.derivatives(starts, data, beta)[0] - kernels.derivatives(found.points, data, beta)[0]
    return Refined(found.points, found.covariance, drop, found.status == Status.OK)


def _tried(kernels: AsideKernels, mle: Solution) -> _Tried:
    """The maximum-likelihood fit without each plausible fault."""
    log_prior = _log_prior_odds(kernels.intervals)
    screened = kernels.screen(mle.points, mle.covariance, mle.data)
    owners, codes = _plausible(screened, log_prior)
    screened = Screen(*(part.take(owners * len(log_prior) + codes) for part in screened))
    found = _refined(kernels, mle, owners, codes, np.zeros(1), taken(mle.points, owners))
    units = kernels.aside.counts.units(mle.data).take(owners)
    is_late = codes < kernels.intervals.size
    log_factor = screened.misfit + found.drop * units + _log_size_factor(screened, is_late, units)
    log_odds = np.fmax(log_prior[codes] + log_factor, -np.inf)
    return _Tried(owners, codes, found.points, found.covariance, log_odds, found.ok)


def _given(kernels: AsideKernels, mle: Solution, given: Given) -> _Tried:
    owners = np.zeros(len(given.codes), dtype=np.intp)
    found = _refined(kernels, mle, owners, given.codes, np.zeros(1), mle.points[owners])
    return _Tried(owners, given.codes, found.points, found.covariance, given.log_odds, found.ok)


def _kept(tried: _Tried, rows: int) -> tuple[_Tried, Array]:
    """The faults that count, owned by the rows that keep an estimate; and which rows those are."""
    probability, has_estimate = _probabilities(tried, rows)[0], np.ones(rows, dtype=bool)
    if not tried.ok.all():
        has_estimate = np.bincount(tried.owners, probability * ~tried.ok, rows) <= MOST_LOST
        probability *= tried.ok & has_estimate[tried.owners]
        tried = tried._replace(owners=(np.cumsum(has_estimate) - 1)[tried.owners])
    return tried.only(probability >= LEAST_PROBABILITY), has_estimate


def _probabilities(tried: _Tried, rows: int) -> tuple[Array, Array]:
    """Each fault's probability, and the log of each row's total odds."""
    largest = np.zeros(rows)
    np.maximum.at(largest, tried.owners, tried.log_odds)
    odds = np.exp(tried.log_odds - largest[tried.owners])
    total = np.exp(-largest) + np.bincount(tried.owners, odds, rows)
    return odds / total[tried.owners], largest + np.log(total)


def _at_beta(kernels: AsideKernels, clean: Solution, tried: _Tried) -> Solution:
    """Each fault's fit at its row's beta. Where that has no minimum near by, the maximum-likelihood fit stands in."""
    beta, points, covariance = pick(clean.beta, tried.owners), tried.points, tried.covariance
    if beta.any():
        points, covariance, _, ok = _refined(kernels, clean, tried.owners, tried.codes, beta, tried.points)
        if not ok.all():
            points[~ok], covariance[~ok], beta = tried.points[~ok], tried.covariance[~ok], beta * ok
    data = with_faults(taken(clean.data, tried.owners), tried.codes[:, None])
    return Solution(kernels.model, data, beta, points, covariance, clean.constraint, clean.threads)


def average(mixture: Mixture) -> tuple[Array, Array]:
    """Each row's mean point, and a covariance that includes the spread between its explanations."""
    clean, faulty, owners = mixture.clean, mixture.faulty, mixture.owners

    def expectation(of_faulty: Array) -> Array:
        columns = of_faulty.reshape(len(owners), int(np.prod(of_faulty.shape[1:]))).T
        sums = [np.bincount(owners, mixture.probability * column, len(clean.points)) for column in columns]
        return np.stack(sums, axis=1).reshape(-1, *of_faulty.shape[1:])

    moves = faulty.points - taken(clean.points, owners)
    shift = expectation(moves)
    covariance = expectation(faulty.covariance + outer(moves)) - outer(shift)
    covariance = covariance + mixture.clean_probability[:, None, None] * clean.covariance
    points = clean.points + shift
    if clean.constraint is not None and len(points):  # the mean of points on a curved surface lies beside it
        surface = clean.constraint.surface()
        points = project(surface, points, np.arange(len(points)))
        tangents = surface.tangents(points)
        covariance = congruent(tangents @ tangents.swapaxes(1, 2), covariance)
    return points, covariance


def chances_by_row(mixture: Mixture, ok: Array) -> Array:
    """A column for each of `candidate_codes`, and one for no fault. Rows that are not `ok` have NaN."""
    codes = candidate_codes(weighing_kernels(mixture.clean.model).intervals)
    columns = np.zeros(codes[-1] + 1, dtype=np.intp)
    columns[codes] = range(len(codes))
    chances, rows = np.zeros((len(ok), len(codes) + 1)), ok.nonzero()[0]
    chances[rows[mixture.owners], columns[mixture.codes]] = mixture.probability
    chances[rows, -1] = mixture.clean_probability
    chances[~ok] = np.nan
    return chances


def _where(ok: Array) -> Array | slice:
    return slice(None) if ok.all() else ok


def weigh(
    model: Model,
    data: Array,
    beta: Array,
    constraint: Hypothesis | None,
    threads: int = 1,
    covariance: str = "model",
    given: Given | None = None,
    out: Estimates | None = None,
) -> tuple[Estimates, Mixture]:
    """The averaged estimate of each row of cell counts, and the explanations of the rows that have one."""
    whole, kernels, zero = kernels_for(model, threads), weighing_kernels(model, threads), np.zeros(1)
    found = solve(whole, data, beta, constraint, out=out)
    likeliest = solve(whole, data, zero, constraint) if beta.any() else found
    found.status[:] = np.where(found.status == Status.OK, likeliest.status, found.status)
    ok = found.status == Status.OK
    mle = Solution(model, data, zero, likeliest.points, likeliest.covariance, constraint, threads).rows(_where(ok))
    with np.errstate(all="ignore"):
        if given is None:
            tried, has_estimate = _kept(_tried(kernels, mle), len(mle.points))
            found.status[ok] = np.where(has_estimate, Status.OK, Status.MINIMUM_AT_INFINITY)
            ok[ok] = has_estimate
        else:
            tried = _given(kernels, mle, given)
        every = Solution(model, data, beta, found.points.copy(), found.covariance.copy(), constraint, threads)
        clean = every.rows(_where(ok))
        faulty = _at_beta(kernels, clean, tried)
        probability, log_evidence = _probabilities(tried, len(clean.points))
        if covariance == "observed":
            clean, faulty = (each._replace(covariance=observed_covariance(each)) for each in (clean, faulty))
        mixture = Mixture(clean, np.exp(-log_evidence), log_evidence, faulty, tried.owners, tried.codes, probability)
        found.points[_where(ok)], found.covariance[_where(ok)] = average(mixture)
    return found, mixture
