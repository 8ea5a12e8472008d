"""Which rows belong to one group of units, and time that starts again at each step."""

import numpy as np

from ssalt._base.checks import Array, shown
from ssalt._base.errors import InputError
from ssalt._files.account import PROFILE, RESTARTS, option, quoted
from ssalt._files.column import Column
from ssalt._files.headers import factor_name
from ssalt._files.layouts.given import ROUNDING, Given, Part
from ssalt._files.table import Table, members


def labelled_parts(table: Table) -> list[Part]:
    """A part for each group and each combination of factors, in order of first appearance."""
    factors = table.roles.get("factor", [])
    columns = dict.fromkeys([*table.roles.get("group", []), *factors])
    rows = np.arange(len(table))
    if not columns:
        return [Part(None, rows, {})]
    keys = zip(*(column.required_labels("factor" if column in factors else "group") for column in columns), strict=True)
    parts = []
    for own in members(keys, rows).values():
        name = ", ".join(column.labels[own[0]] for column in columns)
        parts.append(Part(name, own, {factor_name(column.header): column.labels[own[0]] for column in factors}))
    return parts if len(parts) > 1 or "group" in table else [parts[0]._replace(name=None)]


def by_level(rows: Array, stress: Array) -> list[Array]:
    """`rows` for each level of stress, from the lowest."""
    if not stress.shape[1]:
        return [rows]
    ordered = rows[np.lexsort(stress[rows].T[::-1])]
    return np.split(ordered, np.flatnonzero(changes(stress[ordered])) + 1)


def changes(stress: Array) -> Array:
    """Whether each row's stress differs from that of the row before."""
    return (stress[1:] != stress[:-1]).any(axis=1)


def level_name(level: Array) -> str:
    return ", ".join(map(shown, level))


def level_parts(part: Part, stress: Array) -> list[Part]:
    """Each stress as a group of its own."""
    levels = by_level(part.rows, stress)
    prefix = "" if part.name is None else f"{part.name}: "
    if len(levels) == 1:
        return [part]
    return [Part(prefix + level_name(stress[rows[0]]), rows, part.factors) for rows in levels]


def rises(stress: Array) -> bool:
    """Whether each change of level is upwards: in some stress, and downwards in none. Rows may repeat a level."""
    return bool((np.diff(stress, axis=0) >= 0).all())


def step_column(table: Table) -> Column | None:
    columns = (column for column in table.columns if column not in table.ignored and column.kind == "number")
    return next((column for column in columns if column.heading.is_step and column.heading.says("step")), None)


def _step_numbers(column: Column, steps: int) -> Array:
    """From 0."""
    numbers = column.counts(may_be_merged=True)
    column.demand((numbers >= 1) & (numbers <= steps), f"the given profile has the steps 1 to {steps}")
    return numbers.astype(int) - 1


def check_step_column(table: Table, given: Given, times: Array) -> None:
    """Times must lie within the steps that their rows name."""
    column = step_column(table)
    if (
        column is None
        or given.stress is None
        or not given.stress._is_stepped
        or column.blank.any()
        or len(column.distinct) < 2
    ):
        return
    edges = np.r_[given.stress.times, np.inf]
    if column.numbers.min() >= 1 and column.numbers.max() < len(edges):
        step = _step_numbers(column, len(edges) - 1)
        within = (times >= edges[step] * (1 - ROUNDING)) & (times <= edges[step + 1] * (1 + ROUNDING))
        advice = (
            f"if time starts again at each step, give {RESTARTS}; if the column means something else, "
            f"{option('ignore', column.header)}"
        )
        column.demand(within, f"the row's time is not within this step of the given profile: {advice}")


def step_starts(table: Table, given: Given, parts: list[Part], last: Array, in_order: bool) -> Array:
    """When each row's step began, for times that count from there. `last` is the latest time on each row.

    Without a profile, which only rows that are `in_order` can do without, a step ends at its last row.
    """
    stress, column = table.stresses(True), step_column(table)
    profile, starts = given.stress, np.zeros(len(table))
    if profile is not None and not profile._is_stepped:
        raise InputError("restarts needs a profile of steps, without ramps or cycles")
    if profile is not None and column is not None:
        return _within_steps(table, profile.times, _step_numbers(column, len(profile.times)), last)
    if profile is not None and stress.shape[1] == len(profile.stress_names):
        matches = np.isclose(stress[:, None], profile._levels[None], rtol=1e-9, atol=0).all(axis=2)
        if (matches.sum(axis=1) == 1).all():
            return _within_steps(table, profile.times, matches.argmax(axis=1), last)
    if not in_order:
        raise InputError(f"restarts needs {PROFILE}, and a column of steps or stresses that tells each row's step")
    for part in parts:
        rows = part.rows
        if column is not None:
            is_new = np.diff(column.counts(may_be_merged=True)[rows]) != 0
        else:
            is_new = changes(stress[rows]) if stress.shape[1] else np.diff(last[rows]) <= 0
        step = np.r_[0, is_new.cumsum()]
        lengths = np.maximum.reduceat(last[rows], np.r_[0, np.flatnonzero(is_new) + 1])
        if profile is not None and len(lengths) != len(profile.times):
            raise InputError(
                f"{part.where}the table shows {len(lengths)} steps and the profile has {len(profile.times)}: add "
                "a step column"
            )
        starts[rows] = (np.r_[0, lengths.cumsum()] if profile is None else profile.times)[step]
    table.account.note("time starts again at each step" + (", which ends at its last row" if profile is None else ""))
    return starts


def _within_steps(table: Table, starts: Array, step: Array, last: Array) -> Array:
    time = table["time" if "time" in table else "end"]
    time.demand(
        last <= np.diff(starts, append=np.inf)[step] * (1 + ROUNDING), "this is longer than the row's step lasted"
    )
    table.account.note("time starts again at each step")
    return starts[step]


def doubt_moved_units(table: Table, parts: list[Part], times: Array, closes: Array) -> None:
    """Units that move to another oven at each step are still one group."""
    if "group" not in table or len(parts) < 2 or table["group"] in table.roles.get("stress", []):
        return
    spans = sorted((times[part.rows].min(), times[part.rows].max(), closes[part.rows].any()) for part in parts)
    first, last, has_survivors = np.array(spans).T
    if (first[1:] > last[:-1]).all() and not has_survivors[:-1].any():
        header = table["group"].header
        table.account.doubt(
            f"the groups in {quoted(header)} follow each other in time; if the same units went from one to the next, "
            f"give {option('ignore', header)}"
        )
