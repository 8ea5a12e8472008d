"""The global minimum of each row, or the reason that there is none.

Each row gets one Newton run. A row whose result is in doubt then gets further runs, and more still if they move it.
"""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from ssalt._backends.protocol import Kernels, LocalFits
from ssalt._base.checks import Array
from ssalt._base.rows import chunks, pick, taken
from ssalt._model.model import Model
from ssalt._newton.rules import RULES, SEARCH_RULES, Outcome, rules_for, valley_rules
from ssalt._optimise import verdict
from ssalt._optimise.estimates import Estimates
from ssalt._optimise.hypothesis import Hypothesis
from ssalt._optimise.restricted import solve_restricted
from ssalt._optimise.starts import Effort, search_starts
from ssalt._optimise.verdict import Status

__all__ = ["Estimates", "solve", "solve_path"]

SEARCH_CELLS = 1 << 17  # per round of the search, which bounds its memory and how long Ctrl-C waits


def solve(
    kernels: Kernels,
    data: Array,
    beta: Array,
    constraint: Hypothesis | None = None,
    *,
    starts: Array | None = None,
    out: Estimates | None = None,
) -> Estimates:
    """The estimate for each row of `data`, in the memory of `out` if that is given."""
    model = kernels.model
    if out is None:
        out = Estimates.empty(len(data), model.parameters)
    if constraint is not None:
        solve_restricted(kernels, data, beta, constraint.surface(), out)
    else:
        outcome = np.empty(len(data), dtype=np.uint8)
        kernels.fit(data, beta, starts, rules_for(model.shaped), LocalFits(out.points, out.covariance, outcome))
        _settle(kernels, lambda rows: (data[rows], pick(beta, rows)), outcome, out)
    return _refuse_too_steep(model, out)


def solve_path(kernels: Kernels, data: Array, grid: Array, constraint: Hypothesis | None = None) -> Estimates:
    """The estimates at every beta of a rising grid, shaped (grid, rows, ...)."""
    model, size = kernels.model, len(data)
    out = Estimates.empty(len(grid) * size, model.parameters)

    def problems(fits: Array) -> tuple[Array, Array]:
        return data[fits % size], grid[fits // size]

    if constraint is not None:
        for part in chunks(len(out.status), SEARCH_CELLS // data.shape[1]):
            solve(kernels, *problems(np.arange(part.start, part.stop)), constraint, out=out.part(part))
    else:
        outcome = np.empty(len(out.status), dtype=np.uint8)
        kernels.fit_path(data, grid, rules_for(model.shaped), LocalFits(out.points, out.covariance, outcome))
        _settle(kernels, problems, outcome, out)
    return Estimates(*(field.reshape(len(grid), size, *field.shape[1:]) for field in _refuse_too_steep(model, out)))


def _refuse_too_steep(model: Model, out: Estimates) -> Estimates:
    """Beyond the slopes that a ramp's nodes allow, the loss is not the model's."""
    if model.layout.slope_limits:
        out.status[(out.status == Status.OK) & model.layout.too_steep(out.points)] = Status.MINIMUM_AT_INFINITY
    return out


def _settle(kernels: Kernels, problems: Callable[[Array], tuple[Array, Array]], outcome: Array, out: Estimates) -> None:
    """Give each fit its `Status` from the `outcome` of its first run. `problems` gives some fits' data and beta."""
    model = kernels.model
    out.status.fill(Status.OK.value)
    doubts_all = model.shaped and not kernels.vouches_with_shape
    doubtful = np.arange(len(outcome)) if doubts_all else outcome.nonzero()[0]  # Outcome.VOUCHED is 0
    if not len(doubtful):
        return
    width = problems(doubtful[:1])[0].shape[1]
    for part in chunks(len(doubtful), SEARCH_CELLS // (width * max(model.parameters - 1, 1))):
        rows = doubtful[part]
        search = _Search(kernels, *problems(rows), out.part(rows))
        with np.errstate(all="ignore"):
            search.settle(outcome[rows])
        out.put(rows, search.best)


class _Found(NamedTuple):
    """For each row of a search, what some further runs came to."""

    moved: Array  # it did not stay at a minimum
    rivalled: Array  # a run converged to another minimum, better or not


class _Search(NamedTuple):
    """Some rows, and the best that is known of each."""

    kernels: Kernels
    data: Array
    beta: Array
    best: Estimates

    def settle(self, outcome: Array) -> None:
        in_question = self._rule_out(outcome)
        at_minimum = in_question & (outcome <= Outcome.CONVERGED)
        moved = np.zeros(len(outcome), dtype=bool)
        if self.kernels.model.shaped:
            cleared, uneven, moved = self._walk_valleys(at_minimum)
            in_question &= ~cleared
            brief = in_question & ~uneven & (outcome == Outcome.VOUCHED)
        else:
            brief = self._nearly_sure(at_minimum)
        moved |= self._search(brief, Effort.BRIEF)
        moved |= self._search((in_question & ~brief) | moved, Effort.USUAL)
        self._search(moved | (in_question & (self.beta > 1)), Effort.WIDE)

    def _rule_out(self, outcome: Array) -> Array:
        """Set the status of the rows that have no estimate so far, and return those that a search could change."""
        model, status = self.kernels.model, self.best.status
        is_data = outcome != Outcome.INVALID
        status[~is_data] = Status.INVALID_COUNTS
        if not verdict.identified(self.kernels):
            status[is_data] = Status.NOT_IDENTIFIED
            return np.zeros(len(outcome), dtype=bool)
        has_one_minimum = model.observations.has_concave_likelihood(model.distribution.name) & (self.beta == 0)
        in_question = (outcome <= Outcome.CONVERGED) & ~has_one_minimum
        if (unsettled := outcome == Outcome.UNSETTLED).any():
            status[unsettled] = cause = verdict.likely_cause(model, self.data[unsettled])
            in_question[unsettled] = ~verdict.is_hopeless(model, cause)
        return in_question

    def _known(self, rows: Array) -> tuple[Array, Array, Array]:
        return taken(self.best.points, rows), taken(self.data, rows), pick(self.beta, rows)

    def _nearly_sure(self, which: Array) -> Array:
        sure = np.zeros(len(which), dtype=bool)
        if len(rows := which.nonzero()[0]):
            sure[rows] = self.kernels.is_nearly_sure(*self._known(rows), SEARCH_RULES)
        return sure

    def _walk_valleys(self, which: Array) -> tuple[Array, Array, Array]:
        """The rows that a walk along the valley clears of doubt; those whose valley is uneven; and those that moved.

        Far out towards flat distributions a walk often just loses the floor, so a run from there decides.
        """
        cleared, uneven, moved = np.zeros((3, len(which)), dtype=bool)
        if not len(rows := which.nonzero()[0]):
            return cleared, uneven, moved
        model = self.kernels.model
        valleys = self.kernels.valleys(*self._known(rows), valley_rules(model.distribution.steepness_power))
        cleared[rows], passes = valleys.suffices, valleys.passes[valleys.has_pass]
        if len(rows := rows[valleys.has_pass]):
            steeper, flatter = passes.swapaxes(0, 1)[:: 1 if model.distribution.steepness_power > 0 else -1]
            minima = self.best.points[rows]
            is_near = np.abs((flatter - minima) * model.layout.step_scales(minima)).max(axis=1) < RULES.valley_near
            moved[rows], rivalled = self._run_from(rows, passes)
            uneven[rows] = moved[rows] | rivalled | is_near | ~np.isnan(steeper[:, 0])
        return cleared & ~uneven, uneven, moved

    def _search(self, which: Array, effort: Effort) -> Array:
        """Run from the usual starts of this effort; returns the rows that moved."""
        moved = np.zeros(len(which), dtype=bool)
        if len(rows := which.nonzero()[0]):
            moved[rows] = self._run_from(rows, search_starts(self.kernels, self.data[rows], effort)).moved
        return moved

    def _run_from(self, rows: Array, starts: Array) -> _Found:
        """Try to beat what is known of `rows`."""
        model, (points, data, beta) = self.kernels.model, self._known(rows)
        ends = self.kernels.descend(np.concatenate([points[:, None], starts], axis=1), data, beta, SEARCH_RULES)
        if model.shaped and model.observations.may_collapse:  # a run that heads for a spike has the lowest loss of all
            ends.loss[~ends.converged & (beta > 0)[:, None]] = np.inf
        known = ends.loss[:, 0]
        known -= np.where(np.isfinite(known), np.abs(known), 0) * RULES.loss_noise  # it wins a tie
        winners = ends.loss.argmin(axis=1)
        moved = (winners > 0) | (self.best.status[rows] != Status.OK)
        if moved.any():
            self._polish(rows[moved], ends.points[moved, winners[moved]])
        return _Found(moved, reduce(np.logical_or, (ends.converged & np.isfinite(ends.loss)).T[1:]))

    def _polish(self, rows: Array, points: Array) -> None:
        model, data, beta = self.kernels.model, self.data[rows], pick(self.beta, rows)
        polished = LocalFits.empty(len(rows), model.parameters)
        self.kernels.fit(data, beta, points, rules_for(model.shaped), polished)
        status = np.full(len(rows), Status.OK, dtype=np.uint8)
        if (failed := polished.outcome > Outcome.CONVERGED).any():
            status[failed] = verdict.cause_at(self.kernels, polished.points[failed], data[failed], pick(beta, failed))
        self.best.put(rows, Estimates(polished.points, polished.covariance, status))
