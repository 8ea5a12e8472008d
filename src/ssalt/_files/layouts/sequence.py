"""Whether readouts at several stresses or labels are one group's steps, or groups of their own."""

from typing import NamedTuple, NoReturn

import numpy as np

from ssalt._base.checks import Array
from ssalt._base.errors import InputError
from ssalt._files.account import RESTARTS, naming, option, quoted
from ssalt._files.layouts.given import Given, Part
from ssalt._files.layouts.groups import by_level, changes, labelled_parts, level_parts, rises
from ssalt._files.spare import is_serial
from ssalt._files.table import Table, members

_OWN_UNITS = f"if each stress had its own units, give {option('profile', 'constant')}"
_RESTARTS = f"if time starts again at each step, give {RESTARTS}"
_STEPS = f"if the same units went through the stresses in order of time, give {option('profile', 'steps')}"


class Readouts(NamedTuple):
    """A table's columns, with NaN for a blank or for a column that it lacks."""

    times: Array
    stress: Array
    failures: Array
    removed: Array
    at_risk: Array
    survivors: Array

    def in_time(self, rows: Array) -> Array:
        return rows[np.argsort(self.times[rows], kind="stable")]

    def closes(self, rows: Array) -> bool:
        """Whether these rows say how many units were left at their end, as a whole group's do."""
        last = rows[self.times[rows] == self.times[rows].max()]
        return bool(
            (self.removed[last] > 0).any()
            or np.isfinite(self.survivors[last]).any()
            or np.isfinite(self.at_risk[rows]).any()
        )

    def runs_on(self, rows: Array) -> Array:
        """Whether each row starts with the units that the row before left."""
        failures, removed = np.nan_to_num(self.failures[rows]), np.nan_to_num(self.removed[rows])
        before = np.fmax(self.at_risk[rows], self.survivors[rows] + failures + removed)
        return before[1:] == (before - failures - removed)[:-1]


def _overlap(readouts: Readouts, groups: list[Array]) -> bool:
    first, last = np.array(sorted((readouts.times[rows].min(), readouts.times[rows].max()) for rows in groups)).T
    return bool((first[1:] <= last[:-1]).any())


def find_group_column(table: Table, readouts: Readouts, given: Given) -> None:
    """A column of lots or the like is the group where the rows could not be one group's without it."""
    parts = labelled_parts(table)
    for column in sorted(table.spare, key=lambda column: not column.heading.may_group):
        is_label = column.heading.may_group or (column.kind in ("text", "date") and not is_serial(column))
        if not is_label or column.blank.any() or len(column.distinct) < 2:
            continue
        split = [list(members((column.labels[row] for row in part.rows), part.rows).values()) for part in parts]
        split = [groups for groups in split if len(groups) > 1]
        all_close = all(readouts.closes(rows) for groups in split for rows in groups)
        overlap = any(_overlap(readouts, groups) for groups in split)
        is_one_run = all(readouts.runs_on(readouts.in_time(part.rows)).all() for part in parts)
        times = [readouts.times[np.concatenate(groups)] for groups in split]
        repeats = any(len(np.unique(own)) < len(own) for own in times)
        each = [rows for groups in split for rows in groups]
        is_in_blocks = all(np.ptp(rows) < len(rows) and (np.diff(readouts.times[rows]) >= 0).all() for rows in each)
        is_constant = not any(changes(readouts.stress[rows]).any() for rows in each)
        if "group" in table and not repeats:
            is_group = False  # the table has its groups, and each can be read as it is
        elif column.heading.may_group:
            is_group = (
                repeats
                or (all_close and (is_in_blocks or (is_constant and len(table) > 4)))
                or (overlap and "removed" not in table and is_in_blocks)
            )
        else:
            is_group = all_close and overlap and (repeats or is_in_blocks) and 2 * len(column.distinct) <= len(table)
        if split and is_group and not is_one_run and given.profile != "steps":
            table.roles.setdefault("group", []).append(column)
            if not (column.heading.may_group and all_close and overlap):
                header = column.header
                table.account.doubt(
                    f"each {quoted(header)} was read as a group with units of its own; if they are the same "
                    f"units, give {option('ignore', header)}"
                )
            parts = labelled_parts(table)


def _doubt_steps(table: Table, readouts: Readouts, ordered: Array, levels: list[Array]) -> None:
    """Groups at constant stress that happen to be listed in order of time look like steps."""
    returns = changes(readouts.stress[ordered]).sum() >= len(levels)
    ends = np.array([readouts.in_time(rows)[-1] for rows in levels])
    left = np.nan_to_num(readouts.removed[ends])
    is_running = (readouts.removed[ordered] > 0).all() and len(ordered) > len(levels)  # a doubt of its own
    many_leave = (left > 0).all() and (returns or left.min() >= left.max() / 4) and not is_running
    falls = not rises(readouts.stress[ordered])
    if many_leave or (falls and "removed" not in table and not readouts.runs_on(ordered).any()):
        table.account.doubt(
            f"the stresses were read as steps that the same units went through; {_OWN_UNITS}; "
            f"{option('profile', 'steps')} confirms the steps"
        )


def _are_shuffled_totals(table: Table, readouts: Readouts, rows: Array) -> bool:
    """Whether these are one group's running totals, listed in order neither of time nor of stress."""
    if "cumulative" not in table or "failures" in table:
        return False
    stress, ordered = readouts.stress[rows], readouts.in_time(rows)
    totals, is_sorted = readouts.failures[ordered], rises(stress) or rises(stress[::-1])
    has_one_size = np.ptp(totals + readouts.survivors[ordered]) == 0
    return bool(has_one_size and (np.diff(totals) >= 0).all() and not is_sorted)


def _refuse_order(table: Table, readouts: Readouts, part: Part, clash: bool, all_close: bool) -> NoReturn:
    """Only the readings that the table's survivors allow are offered."""
    rows, lists_none = part.rows, not readouts.closes(part.rows) and not (readouts.removed[part.rows] > 0).any()
    advice = []
    if lists_none or readouts.closes(rows[-1:]):
        header = table["time"].header
        is_row_per_step = changes(readouts.stress[rows]).all()
        durations = f"if {quoted(header)} is each step's duration, give {naming('duration', header)}"
        advice.append(durations if is_row_per_step else _RESTARTS)
    if lists_none or all_close or not advice:
        advice.append(_OWN_UNITS)
    if not clash and (lists_none or readouts.closes(readouts.in_time(rows)[-1:])):
        advice.append(_STEPS)
    found = "a time stands twice, at two stresses" if clash else "the times of the stresses interleave or fall"
    raise InputError(f"{part.where}{found}: {'; '.join(advice)}")


def steps_or_groups(table: Table, readouts: Readouts, part: Part, given: Given) -> list[Part]:
    """The part as it is, if its stresses are steps in order of time; or else a part for each stress."""
    rows, stress = part.rows, readouts.stress
    levels, ordered = by_level(rows, stress), readouts.in_time(rows)
    if given.profile == "constant":
        return level_parts(part, stress)
    if len(levels) == 1 or given.profile == "steps" or given.restarts or "duration" in table:
        return [part]
    # Where the stress changes, and how time moves, from row to row in the file and in order of time.
    changes_in_file, changes_in_time = changes(stress[rows]), changes(stress[ordered])
    moves = np.diff(readouts.times[rows])
    clash = bool((changes_in_time & (np.diff(readouts.times[ordered]) == 0)).any())
    has_sizes = np.isfinite(np.fmax(readouts.at_risk[rows], readouts.survivors[rows])).any()
    if (
        has_sizes
        and not clash
        and readouts.runs_on(ordered)[changes_in_time].all()
        and np.nansum(readouts.failures[rows])
    ):
        return [part]
    is_by_stress, interleave = changes_in_file.sum() < len(levels), changes_in_time.sum() >= len(levels)
    falls_back = (moves[changes_in_file] < 0).any() and (moves[~changes_in_file] > 0).all()
    all_close, ends_in_file, ends_in_time = (
        all(map(readouts.closes, levels)),
        readouts.closes(rows[-1:]),
        readouts.closes(ordered[-1:]),
    )

    if not clash and not (is_by_stress and (interleave or falls_back)):
        if falls_back and ends_in_file and not ends_in_time:
            _refuse_order(table, readouts, part, clash, all_close)
        _doubt_steps(table, readouts, ordered, levels)
        return [part]
    if not (clash or interleave) and _are_shuffled_totals(table, readouts, rows):
        table.account.doubt(f"the rows were put in order of time; {_OWN_UNITS}")
        return [part]
    carries_over = is_by_stress and readouts.runs_on(rows)[changes_in_file].all()
    rises_in_time = rises(stress[ordered])
    if all_close and not carries_over and (clash or has_sizes or not rises_in_time):
        table.account.took(
            "each stress was read as a group with units of its own",
            f"{option('profile', 'constant')} confirms it; {_RESTARTS}",
        )
        return level_parts(part, stress)
    is_in_time = ends_in_time or (rises_in_time and not ends_in_file) or len(rows) == 2
    if clash or interleave or carries_over or not is_in_time:
        _refuse_order(table, readouts, part, clash, all_close and not carries_over)
    if ends_in_file or not ends_in_time:
        table.account.doubt(f"the rows were put in order of time; {_RESTARTS}; {_OWN_UNITS}")
    return [part]
