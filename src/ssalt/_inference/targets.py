"""The quantities that users estimate, each a smooth function g of the point and a scale that turns g into it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ssalt._base import checks as check
from ssalt._base.checks import Array
from ssalt._base.errors import InputError
from ssalt._base.linalg import apply
from ssalt._base.rows import taken
from ssalt._model.conditions import by_name, condition_array
from ssalt._model.distributions import Hazard, Triple
from ssalt._model.model import Model
from ssalt._model.relations import warn_if_celsius
from ssalt._newton.planes import LOG_SHAPES

MAX_LOG_HAZARD = 6.5  # the reliability is then below 1e-288

# (g, log shapes, index) -> the u that gives g, as a number per index plus a row over the shapes; one row may serve all
Inverse: TypeAlias = Callable[[Array, Array, Array], tuple[Array, Array]]


class Scale(NamedTuple):
    natural: Callable[[Array], Array]
    slope: Callable[[Array], Array]  # |d natural / d g|
    shifted: Callable[[Array, Array], Array]  # the transformed interval's limit, for (g, a multiple of its error)
    lowest: float
    highest: float


def _shifted_logit(log_hazard: Array, shift: Array) -> Array:
    hazard = np.exp(np.minimum(log_hazard, 700))
    per_failure = np.where(hazard > 1e-200, hazard / -np.expm1(-hazard), 1)
    logit = np.log(per_failure) - log_hazard - hazard + per_failure * shift
    return np.exp(-np.logaddexp(0, -logit))


LINEAR = Scale(lambda g: g, np.ones_like, np.add, -np.inf, np.inf)
LOGARITHMIC = Scale(np.exp, np.exp, lambda g, shift: np.exp(g + shift), 0, np.inf)
LOG_HAZARD = Scale(lambda g: np.exp(-np.exp(g)), lambda g: np.exp(g - np.exp(g)), _shifted_logit, 0, 1)


class Target(NamedTuple):
    """An array of quantities. Its functions take points, and for each the flat index of a quantity."""

    name: str
    at: dict[str, Array]  # the arguments, broadcast to `shape`
    shape: tuple[int, ...]
    scale: Scale
    inner: Callable[[Array, Array], tuple[Array, Array, Array | float]]  # a log rate or exposure u, and derivatives
    outer: Callable[[Array, Array, Array], Hazard]  # g of (u, log shape, index), and derivatives
    reach: float = 60.0  # a change of g beyond which a limit counts as unbounded
    own_intervals: Callable[[Any, Any], tuple[Array, Array]] | None = None  # stands in for `intervals`
    inverse: Inverse | None = None
    ceiling: float = np.inf  # a g beyond which an upper limit counts as unbounded
    stand_in: Any = None  # for a costly target, a cheap one that moves with it and scouts for other branches

    @property
    def size(self) -> int:
        return int(np.prod(self.shape))

    def gradient(self, model: Model, points: Array, which: Array) -> tuple[Array, Array]:
        u, slope, _ = self.inner(points, which)
        g = self.outer(u, model.layout.log_shape(points), which)
        gradient = (g.u * slope.T).T  # NumPy is slow along a short last axis
        if model.shaped:
            gradient[:, -1] += g.v
        return g.value, gradient

    def hessian(self, model: Model, points: Array, which: Array) -> Array:
        u, slope, bend = self.inner(points, which)
        g = self.outer(u, model.layout.log_shape(points), which)
        hessian = g.u[:, None, None] * bend + g.uu[:, None, None] * slope[:, :, None] * slope[:, None, :]
        if model.shaped:
            hessian[:, -1, :] += g.uv[:, None] * slope
            hessian[:, :, -1] += g.uv[:, None] * slope
            hessian[:, -1, -1] += g.vv
        return hessian

    def contour(self, model: Model, g: Array, which: Array) -> tuple[Array, Array, Array | None] | None:
        """The points at which the quantities equal g, as `Planes.and_also` takes them; None if u is not linear.

        A bend that is not finite at every shape is NaN throughout.
        """
        if not isinstance(self.inner, _Linear) or (self.inverse is None and self.outer is not _itself):
            return None
        weights, shifts = taken(self.inner.rows, which), self.inner.shifts[which]
        if self.inverse is None:
            return weights, g - shifts, None
        level, bend = self.inverse(g, LOG_SHAPES if model.shaped else np.zeros(1), which)
        if not model.shaped:
            return weights, level + bend[:, 0] - shifts, None
        return weights, level - shifts, np.where(np.isfinite(bend.sum(axis=1, keepdims=True)), bend, np.nan)


def quadratic(matrices: Array, vectors: Array) -> Array:
    """vector' matrix vector for each row, the matrices being symmetric."""
    if len(vectors) < 64:
        return (apply(matrices, vectors) * vectors).cumsum(axis=1)[:, -1]
    columns, total = vectors.T, np.zeros(len(vectors))
    for i, own in enumerate(columns):  # the same sums in the same order, along the long axis
        image = matrices[:, i, 0] * columns[0]
        for j in range(1, len(columns)):
            image += matrices[:, i, j] * columns[j]
        total += image * own
    return total


@dataclass(frozen=True)
class _Linear:
    """u = rows[index] @ point + shifts[index]"""

    rows: Array
    shifts: Array

    def __call__(self, points: Array, which: Array) -> tuple[Array, Array, float]:
        is_one = len(self.rows) == 1
        rows = np.broadcast_to(self.rows, points.shape) if is_one else self.rows[which]
        u = rows[:, 0] * points[:, 0]
        for k in range(1, points.shape[1]):
            u += rows[:, k] * points[:, k]
        return u + (self.shifts if is_one else self.shifts[which]), rows, 0.0


def _linear(rows: Array, offsets: Array | float = 0.0) -> _Linear:
    return _Linear(rows.reshape(-1, rows.shape[-1]), np.broadcast_to(offsets, rows.shape[:-1]).reshape(-1))


def _itself(u: Array, log_shape: Array, which: Array) -> Hazard:
    zero = np.zeros_like(u)
    return Hazard(u, zero + 1, zero, zero, zero, zero)


class _Rates(NamedTuple):
    """rows @ point + offsets is the log rate at some conditions."""

    rows: Array
    offsets: Array


def _rates(model: Model, conditions: Array, shape: tuple[int, ...]) -> _Rates:
    rows, offsets = model.layout.rate_rows(conditions), model.layout.log_rate_offsets(conditions)
    warn_if_celsius(model.terms.relations, conditions)
    return _Rates(np.broadcast_to(rows, (*shape, model.parameters)), np.broadcast_to(offsets, shape))


def _broadcast(
    model: Model, stresses: dict[str, Any], others: dict[str, Array]
) -> tuple[dict[str, Array], list[_Rates]]:
    """The arguments in their common shape, and the rates at each stress argument."""
    arrays = {name: condition_array(model.terms, value, name) for name, value in stresses.items()}
    shapes = {name: array.shape[:-1] for name, array in arrays.items()} | {n: a.shape for n, a in others.items()}
    try:
        shape = np.broadcast_shapes(*shapes.values())
    except ValueError:
        raise InputError(f"the arguments' shapes do not broadcast: {shapes}") from None
    check.size("the arguments broadcast to", math.prod(shape) * model.parameters * 8)
    at, count = {}, len(model.terms.stress_names)
    for name, array in arrays.items():
        for column, (variable, values) in enumerate(by_name(model.terms, array).items()):
            label = name if count == 1 else f"{name}{column + 1}"
            at[label if column < count else name.removesuffix("stress") + variable] = np.broadcast_to(values, shape)
    at |= {name: np.broadcast_to(array, shape) for name, array in others.items()}
    return at, [_rates(model, array, shape) for array in arrays.values()]


def _life(
    model: Model,
    name: str,
    at: dict[str, Array],
    rates: _Rates,
    exposure: Callable[[Array, Array], Triple],
    its_value: Callable[[Array, Array], Array],
) -> Target:
    """log life = log of the exposure that it takes - log rate.

    `exposure` is of (log shape, index); `its_value` is the same without derivatives, and broadcasts.
    """

    def value_at(log_shapes: Array, which: Array) -> Array:
        return its_value(log_shapes, which[:1] if rates.offsets.size == 1 else which)  # once, if all rows are alike

    def outer(log_rate: Array, log_shape: Array, which: Array) -> Hazard:
        zero, minus_one = np.broadcast_to(0.0, log_rate.shape), np.broadcast_to(-1.0, log_rate.shape)
        value, slope, bend = exposure(log_shape, which) if model.shaped else (value_at(zero[:1], which), zero, zero)
        return Hazard(value - log_rate, minus_one, slope, zero, zero, bend)

    def inverse(g: Array, log_shapes: Array, which: Array) -> tuple[Array, Array]:
        return -g, np.atleast_2d(value_at(log_shapes, which[:, None]))

    return Target(name, at, rates.offsets.shape, LOGARITHMIC, _linear(*rates), outer, inverse=inverse)


def mean_life(model: Model, stress: Any) -> Target:
    at, (rates,) = _broadcast(model, {"stress": stress}, {})
    log_mean = model.distribution.log_mean
    return _life(model, "mean_life", at, rates, lambda v, _: log_mean(v), lambda v, _: log_mean(v)[0])


def quantile(model: Model, q: ArrayLike, stress: Any) -> Target:
    fractions = check.finite("q", q)
    check.demand("q", fractions, (fractions > 0) & (fractions < 1), "a fraction failed, strictly between 0 and 1")
    at, (rates,) = _broadcast(model, {"stress": stress}, {"q": fractions})
    flat = at["q"].reshape(-1)

    def exposure(v: Array, which: Array) -> Triple:
        return model.distribution.log_quantile(flat[which], v)

    def its_value(v: Array, which: Array) -> Array:
        return model.distribution.log_exposure(np.log(-np.log1p(-flat[which])), v)

    return _life(model, "quantile", at, rates, exposure, its_value)


def _times(time: ArrayLike) -> Array:
    times = check.finite("time", time)
    check.demand("time", times, times >= 0, "at least 0")
    return times


def _survival(model: Model, at: dict[str, Array], inner: Callable[..., Any]) -> Target:
    started = at["time"].reshape(-1) > 0

    def outer(u: Array, log_shape: Array, which: Array) -> Hazard:
        value, *derivatives = model.distribution.log_hazard(u, log_shape)
        return Hazard(np.where(started[which], value, -np.inf), *(part * started[which] for part in derivatives))

    def inverse(g: Array, log_shapes: Array, which: Array) -> tuple[Array, Array]:
        return np.zeros(len(g)), model.distribution.log_exposure(g[:, None], log_shapes)

    return Target(
        "reliability", at, at["time"].shape, LOG_HAZARD, inner, outer, inverse=inverse, ceiling=MAX_LOG_HAZARD
    )


def reliability(model: Model, time: ArrayLike, stress: Any) -> Target:
    at, ((rows, offsets),) = _broadcast(model, {"stress": stress}, {"time": _times(time)})
    return _survival(model, at, _linear(rows, np.log(np.where(at["time"] > 0, at["time"], 1)) + offsets))


def acceleration_factor(model: Model, stress: Any, use_stress: Any) -> Target:
    if not model.terms.variables:
        raise InputError("this model has no stress, and so no acceleration factor")
    at, (raised, usual) = _broadcast(model, {"stress": stress, "use_stress": use_stress}, {})
    log_factor = _linear(raised.rows - usual.rows, raised.offsets - usual.offsets)
    return Target("acceleration_factor", at, raised.offsets.shape, LOGARITHMIC, log_factor, _itself)


def parameter(model: Model, index: int, scale: str = "coef") -> Target:
    is_shape = index == model.rates
    logged = is_shape or (index == 0 and scale == "theta")
    row = model.layout.transform[index]
    reach = 5.0 if is_shape else 60.0 * float(np.abs(row).max())
    inner = _linear(row, model.layout.offset[index])
    return Target(model.layout.names(scale)[index], {}, (), LOGARITHMIC if logged else LINEAR, inner, _itself, reach)
