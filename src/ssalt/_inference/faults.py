"""The faults of a fit with `set_aside`, as users see them."""

from typing import Any

import numpy as np

from ssalt._base.checks import Array, read_only
from ssalt._base.record import Tabular, cell_text, printable
from ssalt._data.faults import FAULT_KINDS, BadInspection
from ssalt._model.aside import Intervals
from ssalt._model.build import counts_of
from ssalt._model.model import Model

LIKELY = 0.6  # the chance of some fault, above which the most probable is called likely


class Faults(Tabular):
    """The bad inspections that a fit weighed or was told of, as `Fit.faults` and `BatchFit.faults` give them.

    For one fit they are listed most probable first. A batch lists every fault that any row could have.

    Attributes
    ----------
    cell, kind
        Each fault, as in `BadInspection`.
    group, time
        Its group, from 0, and the time of its inspection.
    probability
        The chance that it happened, given the counts and the model; 1 for a fault that was named. A batch has a row
        for each fit.
    clean
        The chance that none did.
    likely
        The most probable fault, if the chance of some fault is above 0.6: a `BadInspection`, or None. For a batch,
        each row's position in `cell` and `kind`, or -1.

    Examples
    --------
    >>> import ssalt
    >>> design = ssalt.Design([35, 45], [25], [10, 15, 20, 25, 30, 40, 50, 70])
    >>> test = ssalt.LifeTest(design, [15, 7, 30, 6, 7, 12, 11, 19], units=180)
    >>> ssalt.fit(test, set_aside="auto").faults.likely.cell
    2
    """

    _fields = ("cell", "kind", "group", "time", "probability", "clean", "likely")
    cell: Array
    kind: tuple[str, ...]
    group: Array
    time: Array
    probability: Array
    clean: Any
    likely: Any

    def _title(self) -> str:
        if self.probability.ndim == 1:
            return f"Faults; the chance of none is {self.clean:.3g}"
        found = np.count_nonzero(self.likely >= 0)
        return f"Faults, with their mean probability; one is likely in {found} of {len(self.clean)} tests"

    def _columns(self) -> dict[str, Any]:
        probability = self.probability
        if probability.ndim == 2:
            probability = np.nansum(probability, axis=0) / max(np.count_nonzero(~np.isnan(self.clean)), 1)
        columns = {"cell": self.cell, "kind": self.kind, "group": self.group, "time": self.time}
        return columns | {"probability": probability}


def _described(model: Model, codes: Array) -> dict[str, Any]:
    counts = counts_of(model)
    intervals = Intervals(counts)
    kinds, where = np.divmod(codes, intervals.size)
    times = np.concatenate([design.inspections for design in counts.designs])
    kind = tuple(FAULT_KINDS[each] for each in kinds)
    return {"cell": intervals.columns[where], "kind": kind, "group": intervals.groups[where], "time": times[where]}


def faults_of_fit(model: Model, codes: Array, probability: Array, clean: float) -> Faults:
    order = np.argsort(-probability.astype(np.float32), kind="stable")
    fields = _described(model, codes[order])
    likely = BadInspection(fields["cell"][0], fields["kind"][0]) if 1 - clean > LIKELY else None
    return Faults(**fields, probability=probability[order], clean=float(clean), likely=likely)


def fault_name(faults: Faults, k: int, group_names: list[str]) -> str:
    """Such as "a shock before 120", for the k-th of them."""
    what = {"extra": "extra units at", "shock": "a shock before", "late": "failures found late after"}[faults.kind[k]]
    group = f" in group {printable(group_names[faults.group[k]])}" if len(group_names) > 1 else ""
    return f"{what} time {cell_text(faults.time[k])}{group}"


def set_aside_line(faults: Faults, is_auto: bool, group_names: list[str]) -> str:
    """One line for the foot of a printed fit."""
    if not is_auto:
        return f"Set aside: {'; '.join(fault_name(faults, k, group_names) for k in range(len(faults.cell)))}."
    if faults.likely is None:
        return (
            f"Bad inspections were allowed for, and none is likely (the chance of one is {chance(1 - faults.clean)})."
        )
    return (
        f"Bad inspections were allowed for. The chance of one is {chance(1 - faults.clean)}, and the likeliest is "
        f"{fault_name(faults, 0, group_names)} ({chance(faults.probability[0])})."
    )


def chance(probability: float) -> str:
    return "over 99%" if probability > 0.99 else "under 1%" if probability < 0.01 else f"{probability:.0%}"


def faults_of_batch(model: Model, codes: Array, probability: Array, clean: Array) -> Faults:
    """`probability` has a column for each code. A row without an estimate has NaN."""
    likely = np.where(1 - clean > LIKELY, probability.astype(np.float32).argmax(axis=1), -1)
    return Faults(**_described(model, codes), probability=probability, clean=clean, likely=read_only(likely))
