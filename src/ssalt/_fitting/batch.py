"""The fits of many data sets, of any kind of observation."""

import warnings
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ssalt._backends.cluster import in_order
from ssalt._backends.registry import kernels_for
from ssalt._base import checks as check
from ssalt._base.checks import Array, read_only
from ssalt._base.errors import InputError, SsaltWarning
from ssalt._base.record import Tabular
from ssalt._base.rows import chunks, pick, taken
from ssalt._core import superseded
from ssalt._inference import beta_rules
from ssalt._inference.aside import NO_RULE, Found, Plan, codes_of, solve_aside
from ssalt._inference.faults import Faults, faults_of_batch
from ssalt._inference.fit_methods import Inference
from ssalt._inference.solution import Solution
from ssalt._inference.weighing import chances_by_row, weighing_kernels
from ssalt._model.aside import candidate_codes
from ssalt._model.model import Model
from ssalt._optimise.hypothesis import Hypothesis
from ssalt._optimise.search import Estimates
from ssalt._optimise.verdict import STATUS_NAMES, Status

MAX_LEVERAGE = 1e5  # stress's distance from zero over its range; its square times 1e-16 is the variances' error


class Samples(Protocol):
    """The caller's data sets. They are not copied, and become rows of data a few at a time."""

    @property
    def model(self) -> Model: ...

    def __len__(self) -> int: ...

    def rows(self, rows: Array | slice) -> "Samples": ...

    def data(self) -> Array:
        """As `model.observations` lays it out."""

    def pickled(self, batch: "BatchFit") -> tuple[Any, ...]:
        """What `__reduce__` returns for the batch: public settings alone, so that later versions can read it."""


class Method(NamedTuple):
    """How every row of a batch is fitted."""

    constraint: Hypothesis | None = None
    covariance: str = "model"
    threads: int = 1
    set_aside: Plan = ()

    def solve(self, model: Model, data: Array, beta: Array, out: Estimates | None = None) -> Found:
        return solve_aside(model, data, beta, self.set_aside, self.constraint, self.threads, self.covariance, out)


class BatchFit(Inference, Tabular):
    """The fits of a batch, a row each, as `fit_many` and `fit_many_times` return them.

    It has the lives, intervals and tests of `Fit`; each result gains a first axis, a row per fit.

    Attributes
    ----------
    coef, cov, se, theta, beta
        As in `Fit`; NaN where there is no estimate.
    ok, status
        Whether there is one; "ok" or the name of the reason that there is not.
    set_aside, faults
        As in `Fit`. `faults.probability` has a row per fit.

    Examples
    --------
    >>> import ssalt
    >>> design = ssalt.Design([35, 45], [25], [10, 25, 40])
    >>> ssalt.fit_many(design, [[3, 5, 9, 13], [4, 4, 8, 14]]).mean_life(25).value.shape
    (2,)
    """

    _fields = ("names", "distribution", "beta", "coef", "cov", "status")
    _codes: Array
    _betas: Array
    _samples: Samples
    _method: Method
    _chances: Array | None = None  # for "auto": of each row's faults, by `candidate_codes`, and then of none
    _is_superseded: bool = False  # as in FitCore

    def __len__(self) -> int:
        return len(self.coef)

    @property
    def _model(self) -> Model:
        return self._samples.model

    @property
    def _batch_shape(self) -> tuple[int, ...]:
        return (len(self),)

    @property
    def ok(self) -> Array:
        """Which rows have an estimate."""
        return read_only(self._codes == Status.OK)

    @cached_property
    def status(self) -> Array:
        """For each row "ok", or the name of the reason that it has no estimate."""
        return read_only(np.array(STATUS_NAMES, dtype=object)[self._codes])

    @property
    def beta(self) -> Array:
        """Each row's beta."""
        return np.broadcast_to(self._betas, len(self))

    @property
    def set_aside(self) -> Plan:
        """The faults that were named, or "auto"."""
        return self._method.set_aside

    @cached_property
    def faults(self) -> Faults | None:
        """The bad inspections that were named or weighed; None without `set_aside`."""
        plan, model = self.set_aside, self._model
        if not plan:
            return None
        if self._chances is not None:
            codes = candidate_codes(weighing_kernels(model).intervals)
            return faults_of_batch(model, codes, self._chances[:, :-1], self._chances[:, -1])
        assert plan != "auto"
        certain = np.where(self.ok, 1.0, np.nan)
        return faults_of_batch(model, codes_of(model, plan), np.outer(certain, np.ones(len(plan))), 1 - certain)

    def _pieces(self, size: int, with_data: bool) -> Iterator[tuple[Array, Solution]]:
        if self._model.layout.leverage > MAX_LEVERAGE and not with_data:
            message = "stress varies so little for its size that a batch's errors lose digits; subtract a constant"
            warnings.warn(message, SsaltWarning, stacklevel=4)
        if self._is_superseded and with_data:
            warnings.warn(superseded.STAND_IN, SsaltWarning, stacklevel=4)
        for part in chunks(len(self), size):
            rows = part.start + (self._codes[part] == Status.OK).nonzero()[0]
            if len(rows):
                yield self._repeated(rows) if with_data else (rows, self._without_data(rows))

    def _without_data(self, rows: Array) -> Solution:
        method, kernels = self._method, kernels_for(self._model)
        points, covariance = kernels.overwrite_with_points(taken(self.coef, rows), taken(self.cov, rows))
        no_data, beta = np.empty((len(rows), 0)), pick(self._betas, rows)
        return Solution(self._model, no_data, beta, points, covariance, method.constraint, method.threads)

    def _repeated(self, rows: Array) -> tuple[Array, Solution]:
        """The data were not copied, so the fit is repeated, and must give the same estimates and errors."""
        every, status, _ = self._method.solve(self._model, self._samples.rows(rows).data(), pick(self._betas, rows))
        ok = status == Status.OK
        solution = every.rows(ok)
        if self._is_superseded:
            return rows[ok], solution
        if not (ok.all() and self._gives_the_same(rows, solution)):
            raise InputError("counts or times has been changed since the batch was fitted; this method needs it")
        return rows, solution

    def _gives_the_same(self, rows: Array, solution: Solution) -> bool:
        layout, fixed = self._model.layout, self._method.constraint
        free = slice(None) if fixed is None else ~fixed.fixed_parameters
        coef, again = kernels_for(self._model).overwrite_with_coef(solution.points.copy(), solution.covariance.copy())
        stored_coef, stored_cov = taken(self.coef, rows), taken(self.cov, rows)
        if np.array_equal(coef, stored_coef) and np.array_equal(again, stored_cov):
            return True  # as it is on the machine that fitted the batch
        variances, stored = (np.diagonal(cov, axis1=1, axis2=2)[:, free] for cov in (again, stored_cov))
        same_points = np.allclose(solution.points, layout.point(stored_coef), rtol=1e-5, atol=1e-6)
        return same_points and np.allclose(variances, stored, rtol=1e-5, atol=0)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._samples.pickled(self)

    def _title(self) -> str:
        tally = np.bincount(self._codes, minlength=len(STATUS_NAMES))
        found = ", ".join(f"{count} {name}" for name, count in zip(STATUS_NAMES, tally, strict=True) if count)
        return f"BatchFit: {self.distribution}; {found or 'no rows'}"

    def _columns(self) -> dict[str, Any]:
        errors = {f"se_{name}": column for name, column in zip(self.names, self.se.T, strict=True)}
        return {**dict(zip(self.names, self.coef.T, strict=True)), **errors, "beta": self.beta, "status": self.status}


def restored(
    samples: Samples,
    method: Method,
    coef: Array,
    cov: Array,
    codes: Array,
    betas: Array,
    is_superseded: bool = False,
    chances: Array | None = None,
) -> BatchFit:
    """A batch from what was stored of it."""
    p = samples.model.parameters
    if coef.shape != (len(codes), p) or cov.shape != (len(codes), p, p) or len(betas) not in (1, len(codes)):
        raise InputError("the batch's coef, cov and beta no longer belong together")
    if is_superseded:
        warnings.warn(superseded.STORED_BATCH, SsaltWarning, stacklevel=3)
    return BatchFit(
        coef=coef,
        cov=cov,
        _codes=codes,
        _betas=betas,
        _samples=samples,
        _method=method,
        _is_superseded=is_superseded,
        _chances=chances,
    )


def stored_method(batch: BatchFit) -> dict[str, Any]:
    """The arguments that `fit_many` and `fit_many_times` share, as a pickle keeps them."""
    fixed, terms = batch._method.constraint, batch._model.terms
    return {
        "distribution": batch.distribution,
        "relation": terms.relations,
        "constraint": None if fixed is None else (fixed.matrix, fixed.d),
        "interactions": terms.interactions,
        "covariance": batch._method.covariance,
    }


def _fit_chunk(
    samples: Samples, beta: Array | beta_rules.Rule, method: Method, room: Estimates | None
) -> tuple[Array, Array, Array, Array, Array | None]:
    """coef, cov, status, beta and the chances of faults. The first three use the memory of `room`, if any."""
    model, constraint = samples.model, method.constraint
    kernels = kernels_for(model, method.threads)
    with np.errstate(all="ignore"):
        data = samples.data()
        is_chosen = isinstance(beta, beta_rules.Rule)
        betas = beta_rules.choose_betas(kernels, data, beta, constraint) if isinstance(beta, beta_rules.Rule) else beta
        every, status, mixture = method.solve(model, data, betas, room)
        points, covariance = every.points, every.covariance
        failed = status.nonzero()[0]
        points[failed] = covariance[failed] = np.nan
        coef, cov = kernels.overwrite_with_coef(points, covariance)
    if constraint is not None:
        cov[:, constraint.fixed_parameters] *= 0
        cov[:, :, constraint.fixed_parameters] *= 0
    chances = None if mixture is None else chances_by_row(mixture, status == Status.OK)
    return coef, cov, status, np.where(status == Status.OK, betas, np.nan) if is_chosen else betas, chances


def checked_betas(
    beta: ArrayLike | str, rows: int, pilot: float, grid: ArrayLike | None, tolerance: float
) -> Array | beta_rules.Rule:
    if isinstance(beta, str):
        return beta_rules.checked_rule(check.choice("beta", beta, beta_rules.RULES), pilot, grid, tolerance)
    betas = check.flat("beta", check.betas("beta", beta))
    if len(betas) not in (1, rows):
        raise InputError(f"beta must be one number or one for each of the {rows} rows, got {len(betas)}")
    return betas


def fit_samples(
    samples: Samples, beta: Array | beta_rules.Rule, method: Method, rows_per_chunk: int, client: Any
) -> BatchFit:
    """Fit every data set, a chunk at a time, here or on a Dask cluster."""
    rows, p = len(samples), samples.model.parameters
    if method.set_aside and isinstance(beta, beta_rules.Rule):
        raise InputError(NO_RULE)
    is_auto = method.set_aside == "auto"
    explanations = len(candidate_codes(weighing_kernels(samples.model).intervals)) + 1 if is_auto else 0
    check.size("the batch is", rows * (p * p + p + 2 + explanations))
    chances = np.empty((rows, explanations)) if is_auto else None
    coef, cov, codes = np.empty((rows, p)), np.empty((rows, p, p)), np.empty(rows, dtype=np.uint8)
    betas = np.empty(rows) if isinstance(beta, beta_rules.Rule) else beta
    parts = chunks(rows, rows_per_chunk)
    tasks = (
        (
            samples.rows(part),
            beta if isinstance(beta, beta_rules.Rule) else pick(beta, part),
            method,
            Estimates(coef[part], cov[part], codes[part]) if client is None else None,
        )
        for part in parts
    )
    for (*found, chosen, weighed), part in zip(in_order(_fit_chunk, tasks, client), parts, strict=True):
        if client is not None:
            coef[part], cov[part], codes[part] = found
        if isinstance(beta, beta_rules.Rule):
            betas[part] = chosen
        if chances is not None:
            chances[part] = weighed
    return BatchFit(coef=coef, cov=cov, _codes=codes, _betas=betas, _samples=samples, _method=method, _chances=chances)
