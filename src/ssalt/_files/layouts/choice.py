"""Tell a table's layout from its columns' roles and values."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ssalt._base.checks import MAX_INSPECTIONS
from ssalt._base.errors import InputError
from ssalt._files.account import naming, naming_any, option, quoted
from ssalt._files.layouts import groups, recount
from ssalt._files.layouts.given import Draft, Given
from ssalt._files.layouts.lists import read_lives
from ssalt._files.layouts.one_shot import hear_equal_batches, hear_growing_batches, is_one_shot, read_one_shot
from ssalt._files.layouts.readouts import continue_rows, read_readouts
from ssalt._files.roles import demand_one_each
from ssalt._files.spare import is_serial
from ssalt._files.table import Table
from ssalt._files.vocabulary import LOOSE, PLAIN


class Layout(NamedTuple):
    name: str
    roles: tuple[str, ...]
    read: Callable[[Table, Given], list[Draft]]


_FEWEST_FLAGS = 5  # so few counts may all be 0 and 1 by chance
_COMMON = ("stress", "group", "factor")
_STATES = ("status", "failures", "removed", "survivors", "cause", "count", "at_risk")
READOUTS = Layout(
    "a row per inspection",
    ("time", "duration", "start", "failures", "cumulative", "removed", "survivors", "at_risk", "cause", *_COMMON),
    read_readouts,
)
ONE_SHOT = Layout(
    "a row per one-shot batch", ("time", "failures", "tested", "survivors", "removed", *_COMMON), read_one_shot
)
TIMES = Layout("a row per unit or time", ("time", "suspension time", *_STATES, *_COMMON), read_lives)
BRACKETS = Layout("a row per interval", ("start", "end", *_STATES, *_COMMON), read_lives)


def _is_counted(table: Table) -> bool:
    return any(role in table for role in ("failures", "cumulative"))


def _is_guess(table: Table, role: str) -> bool:
    return role in table and not table[role].is_named and table[role].heading.rank == LOOSE


def settle_time_roles(table: Table) -> None:
    """Leave the table with a time, a duration, or a start and an end; a start beside a time only checks it."""
    roles = table.roles
    for role, others in (("duration", ("time", "start", "end")), ("time", ("end",)), ("end", ("time",))):
        if role in table and table[role].is_named:
            for other in others:
                if other in table and not table[other].is_named:
                    del roles[other]
    if "end" not in table and "time" in table and "start" in table and _is_counted(table):
        is_units_left = table["start"].heading.words == "left" and not table["start"].is_named
        if is_units_left and "survivors" not in table:
            table.recast("start", "survivors")
    demand_one_each(table, ["start", "end"])
    if "start" in table and table["start"].kind == "empty" and "time" in table:
        del roles["start"]
    if "time" in table and "end" in table and "start" in table and len(roles["time"]) == 1:
        is_length = np.allclose(table["time"].numbers, table["end"].numbers - table["start"].numbers)
        if is_length and _is_counted(table) and table["time"].heading.rank != PLAIN:
            table.explained += roles.pop("time")  # each interval's length
        elif is_length and "status" in table:
            table.explained += [*roles.pop("start"), *roles.pop("end")]  # readings of an hour meter
        else:
            del roles["end" if _is_counted(table) and not _is_guess(table, "time") else "time"]
    elif "time" in table and "end" in table:
        del roles["time" if _is_guess(table, "time") and not _is_guess(table, "end") else "end"]
    if "end" in table and "start" not in table:
        table.recast("end", "time")
    elif "start" in table and "time" in table and not _is_counted(table):
        if _is_guess(table, "start"):
            del roles["start"]
        else:
            table.recast("time", "end")
    elif "start" in table and "end" not in table and "time" not in table and "duration" not in table:
        raise InputError(
            f"the table has a start, {quoted(table['start'].header)}, and no end: name it with {naming_any('end')}"
        )
    demand_one_each(table, ["time", "duration"])


def _flags_units(table: Table, given: Given) -> bool:
    """Whether a column of failures that holds only 0 and 1 is each unit's fate, rather than a count at each readout."""
    if "failures" not in table or len(table.roles["failures"]) > 1 or not table["failures"].is_flag:
        return False
    if any(role in table for role in ("cumulative", "at_risk", "tested", "duration")):
        return False
    others = [table[role] for role in ("removed", "survivors") if role in table]
    failed = np.nan_to_num(table["failures"].numbers)
    if not all(column.is_flag and (failed + np.nan_to_num(column.numbers) == 1).all() for column in others):
        return False
    if "status" in table or given.failed:
        return True
    if "time" not in table:  # counts of 0 and 1 would stand in intervals that differ, and leave an open end
        starts = np.column_stack([np.nan_to_num(table["start"].numbers), table.stresses(True)])
        starts_repeat = len(np.unique(starts, axis=0)) < len(table) and "group" not in table
        is_open = ~(table["end"].numbers > 0) | np.isinf(table["end"].numbers)
        return "count" in table or (starts_repeat and not failed.all()) or bool((is_open & (failed == 0)).any())
    times, header = table["time"].numbers, table["failures"].header
    if given.inspections is not None:
        return not np.array_equal(np.unique(times), given.inspections) or len(times) > len(given.inspections) * len(
            groups.labelled_parts(table)
        )
    has_serial = any(
        is_serial(column) and column.heading.says("serial|sn|s n|unit|dut|specimen|sample|id") for column in table.spare
    )
    if (has_serial and (given.end is not None or not given.units_exceed(len(table)))) or (
        "count" in table and table["count"].heading.rank == PLAIN
    ):
        return True
    ordered = table.stresses(True)[np.argsort(times, kind="stable")]
    steps_up = groups.changes(ordered).any() and groups.rises(ordered)
    is_distinct = len(np.unique(times)) == len(times)
    looks_inspected = is_distinct and (len(times) < _FEWEST_FLAGS or steps_up)
    is_complete = bool(others) or np.array_equal(given.units, len(table))
    if not is_complete and (
        (given.units is None and table.stated.only("units") is None) or (given.end is not None and failed.all())
    ):
        return True  # as counts, it would lack its survivors
    is_told = given.profile == "constant" or given.stress is not None or given.end is not None
    if is_complete and given.profile != "steps" and (is_told or not looks_inspected):
        return True
    if not table["failures"].is_named:
        table.account.doubt(
            f"{quoted(header)} holds only 0 and 1, and was read as the failures found at each inspection; if "
            "each row is "
            f"one unit, give {naming('status', header)}"
        )
    return False


def _counted_layout(table: Table, given: Given) -> Layout:
    if "end" in table:
        table.recast("end", "time")
    if len(table) > MAX_INSPECTIONS:
        raise InputError(f"the table has more than the limit of {MAX_INSPECTIONS:,} inspections")
    count, has_size = table.get("count"), "tested" in table or "at_risk" in table
    if (
        count
        and not count.is_named
        and not has_size
        and count.heading.says("n|units|qty|quantity|specimens|devices|parts|pieces|pcs")
    ):
        table.recast("count", "at_risk")  # beside the failures, it is the units that they were among
    demand_one_each(table, [role for role in READOUTS.roles if role != "cause"] + ["tested"])
    for column in table.roles.get("removed", []):
        if column.heading.says(r"(?<!not )(?<!non )(?<!excl )fail\w*(?! analysis)|incl\w*") and not column.is_named:
            raise InputError(
                f"{quoted(column.header)} seems to include failed units, and only working ones count as removed: "
                "subtract "
                f"the failures, or if it has none, give {naming('removed', column.header)}"
            )
    continue_rows(table)
    recount.take_outlived_rows(table)
    recount.take_survivor_rows(table)
    recount.drop_totals_of_causes(table)
    recount.find_units_left(table)
    hear_equal_batches(table, given)
    hear_growing_batches(table, given)
    if "tested" in table:
        if "failures" not in table and "survivors" not in table and table["tested"].is_named:
            raise InputError(
                f"a one-shot table needs the failures of each row: name them with {naming_any('failures')}"
            )
        if is_one_shot(table, given):
            return ONE_SHOT
        if "at_risk" not in table:
            table.recast("tested", "at_risk")
    if given.failed:
        raise InputError("failed names values of a status column, and a row per inspection has none")
    return READOUTS


def choose_layout(table: Table, given: Given) -> Layout:
    if _is_guess(table, "status") and "failures" in table and len(table["status"].distinct) == 1:
        del table.roles["status"]  # a remark such as "ok" throughout
    if "status" in table:
        for role in ("failures", "removed", "survivors"):
            if _is_guess(table, role) and not table[role].is_flag:
                del table.roles[role]
    recount.take_exact_counts(table, given)
    is_named_status = "status" in table and table["status"].is_named
    has_survivor_counts = "survivors" in table and not table["survivors"].is_flag and "status" not in table
    if (_is_counted(table) or has_survivor_counts) and not _flags_units(table, given):
        tracks_units = any(role in table for role in ("removed", "survivors", "at_risk", "tested", "cumulative"))
        if "end" in table and not tracks_units:
            if "count" in table:
                raise InputError(
                    f"a start/end table has one column of counts ({table.listing}): give "
                    f"{option('ignore', table['count'].header)}, or name it as the units at risk with "
                    f"{naming('at_risk', table['count'].header)}"
                )
            table.recast("failures", "count")
        elif is_named_status and "count" not in table and "failures" in table:
            table.recast("failures", "count")
        else:
            return _counted_layout(table, given)
    if "duration" in table:
        table.recast("duration", "time")
    if "tested" in table and "at_risk" not in table:
        table.recast("tested", "at_risk")
    recount.take_samples_as_counts(table)
    for role in ("removed", "survivors"):
        if role in table and not table[role].is_flag and table[role].kind == "number" and not given.failed:
            raise InputError(f"no failures column was found ({table.listing}): name it with {naming_any('failures')}")
    return TIMES if "time" in table else BRACKETS
