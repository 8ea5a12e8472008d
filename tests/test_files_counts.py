"""Tables of counts: what they say twice must agree, and a reading that is not certain is owned up to."""

import re

import pytest
from reading import AT_RISK, CELSIUS, DESIGN, FAILURES, HOURS, REMAINING, REMOVED, RUNNING, TEST, heard, table

from ssalt import Design, InputError, LifeTest


def readouts(header, *columns):
    return table(f"Hours,Temp,{header}", HOURS, CELSIUS, *columns)


def timed(header, times):
    return table(f"{header},Temp,Failures,Removed", times, CELSIUS, FAILURES, REMOVED)


def ratios(first, second):
    return [f"{a}/{b}" for a, b in zip(first, second, strict=True)]


CLEAN, FAILURES_ALONE = readouts("Failures,Removed", FAILURES, REMOVED), readouts("Failures", FAILURES)
RANGES = ["0-168", "168-500", "500-668", "668-1000"]

# The file, then the options and the words of a warning; "" if there must be none.
SAME = {
    "running by header": (readouts("Cum. fails,Removed", RUNNING, REMOVED), {}, ""),
    "running by a word that may mean it": (readouts("Total failures,Removed", RUNNING, REMOVED), {}, "cumulative"),
    "running by units": (readouts("Failures,Removed", RUNNING, REMOVED), {"units": 77}, "cumulative"),
    "running by the title": ("n = 77\n" + readouts("Failures,Removed", RUNNING, REMOVED), {}, "cumulative"),
    "running by the total": (readouts("Failures,Removed", RUNNING, REMOVED) + "Total,,18,59", {}, "cumulative"),
    "both running": (readouts("Failures,Suspended", RUNNING, REMAINING), {}, "running count of survivors"),
    "new and running": (readouts("Failures,Failures to date,Removed", FAILURES, RUNNING, REMOVED), {}, ""),
    "header in two lines": (readouts("Failures,,Removed\nh,,new,to date,", FAILURES, RUNNING, REMOVED), {}, ""),
    "units before": (readouts("Failures,Units", FAILURES, AT_RISK), {}, ""),
    "units after": (readouts("Failures,Units", FAILURES, REMAINING), {}, "left after"),
    "one sample size": (readouts("Failures,SS", FAILURES, [77] * 4), {}, "never falls"),
    "units left": (readouts("fails,left", FAILURES, REMAINING), {}, ""),
    "in and out": (readouts("Qty in,Qty out", AT_RISK, REMAINING), {}, ""),
    "survivors alone": (readouts("Remaining", REMAINING), {"units": 77}, "the fall in"),
    "size at time 0": ("Hours,Temp,Remaining\n0,,77\n" + table("", HOURS, CELSIUS, REMAINING), {}, "the fall in"),
    "passed over failed": (readouts("Pass/Fail", ratios(REMAINING, FAILURES)), {}, ""),
    "sample over failed": (readouts("Result", ratios(AT_RISK, FAILURES)), {}, ""),
    "one denominator": (readouts("Fail/SS", ratios(RUNNING, [77] * 4)), {}, "cumulative"),
    "size in the title": ("Sample size,77\n" + FAILURES_ALONE, {}, "77 units were taken from row 1"),
    "survivors in the footer": (FAILURES_ALONE + "59 units survived", {}, "59 survivors were taken from row 6"),
    "title disagrees": ("HTOL, N=80 pcs\n" + CLEAN, {}, "row 1 speaks of 80 units.* 77"),
    "title counts things": ("Test of 80 bulbs in 2 steps\n" + CLEAN, {}, "row 1 speaks of 80 units"),
    "footer disagrees": (CLEAN + "Failures: 19", {}, "row 6 speaks of 19 failures.* 18"),
    "footer tells of withdrawals": (CLEAN + "5 units pulled at 500 h", {}, "row 6 was left out"),
    "subtotals": (CLEAN.replace("668", "Subtotal,,3,0\n668") + "Subtotal,,15,59\nTotal,,18,59", {}, ""),
    "everything summed": (CLEAN + "2336,420,18,59", {}, "row 6 is the sum"),
    "survivors under failures": (
        readouts("Failures,Status", FAILURES, "FFFF") + "1000,125,59,S",
        {},
        "survivors where",
    ),
    "a column per cause": (
        readouts("Open,Short,Removed", [1, 1, 4, 5], [0, 1, 2, 4], REMOVED),
        {"columns": {"failures": ["Open", "Short"]}},
        "",
    ),
    "notes": (readouts("Failures,Removed,Notes", FAILURES, REMOVED, ["", "lid", "", ""]), {}, "'Notes' was not used"),
    "notes ignored": (
        readouts("Failures,Removed,Notes", FAILURES, REMOVED, ["", "lid", "", ""]),
        {"ignore": "notes"},
        "",
    ),
    "an empty column": (readouts("Failures,Notes,Removed", FAILURES, [""] * 4, REMOVED), {}, ""),
    "numbers under a vague header": (
        readouts("Failures,No", FAILURES, [0, 5, 1, 53]),
        {"units": 77},
        "'No' was not used",
    ),
    "set and measured": (
        table(
            "Hours,Temp (measured),Temp (set),Failures,Removed",
            HOURS,
            [84.8, 85.3, 124.6, 125.2],
            CELSIUS,
            FAILURES,
            REMOVED,
        ),
        {},
        r"'Temp \(measured\)' follows",
    ),
    "stress by its unit": (CLEAN.replace("Temp", "Condition").replace("5,", "5C,"), {}, ""),
    "hours and minutes": (timed("Time", ["168:00", "500:00", "668:00", "1000:00"]), {}, ""),
    "T beside a time": (CLEAN.replace("Hours,Temp", "Run time,T"), {}, ""),
    "stress written once": (
        table("Hours,Temp,Failures,Removed", HOURS, [85, "", 125, ""], FAILURES, REMOVED),
        {},
        "value above",
    ),
    "a total beside its label": (CLEAN + "Total,80", {}, "row 6 speaks of 80 in all"),
    "a total as a ratio": (CLEAN + "Total: 18/80", {}, "row 6 speaks of 80 units"),
    "start and duration": (
        table(
            "Start,Duration,Temp,Failures,Removed", [0, *HOURS[:-1]], [168, 332, 168, 332], CELSIUS, FAILURES, REMOVED
        ),
        {},
        "",
    ),
    "time at a stress": (timed("Time at temp", HOURS), {}, "own duration"),
    "ranges": (timed("Time (h)", RANGES), {}, ""),
    "an open range": (table("Interval,Temp,Count", [*RANGES, ">1000"], [*CELSIUS, 125], [*FAILURES, 59]), {}, ""),
    "restarts": (timed("Hours", [168, 500, 168, 500]), {"restarts": True}, ""),
    "restarts under a profile": (
        timed("Hours", [168, 500, 168, 500]),
        {"restarts": True, "design": DESIGN.profile},
        "",
    ),
    "each row's duration": (timed("Hours since last readout", [168, 332, 168, 332]), {}, ""),
    "duration and its total": (
        table("Hours,Cum hours,Temp,Failures", [168, 332, 168, 332], HOURS, CELSIUS, FAILURES),
        {"units": 77},
        "'Hours' was not used",
    ),
    "a profile for the stress": (table("Hours,Failures", HOURS, FAILURES), {"units": 77, "design": DESIGN.profile}, ""),
}


@pytest.mark.parametrize("name", SAME)
def test_each_way_of_keeping_one_test_gives_it(name):
    content, options, words = SAME[name]
    found, said = heard(content, **options)
    assert found == TEST
    assert re.search(words, said) if words else not said


REFUSED = {
    "units too many": (CLEAN, {"units": 80}, "units = 80, but .* 77"),
    "remaining rises": (
        readouts("Failures,Remaining", FAILURES, [76, 78, 68, 59]),
        {},
        "row 3, column 'Remaining'.* 74",
    ),
    "at risk and removed disagree": (
        readouts("Failures,Removed,At risk", FAILURES, REMOVED, [77, 76, 70, 64]),
        {},
        "row 4",
    ),
    "running total disagrees": (
        readouts("Failures,Cum failures,Removed", FAILURES, [1, 3, 8, 18], REMOVED),
        {},
        "row 4",
    ),
    "running total falls": (readouts("Cumulative failures,Removed", [1, 3, 2, 18], REMOVED), {}, "row 4.* cannot fall"),
    "unlabelled total is wrong": (CLEAN + ",,19,59", {}, "row 6.* time is blank"),
    "compact dates": (timed("Time", [20240108, 20240115, 20240122, 20240201]), {}, "row 2.* dates"),
    "Excel's dates": (timed("Time", [45299.375, 45306.375, 45313.5, 45320]), {}, "row 2.* dates"),
    "written dates": (timed("Time", ["8/1/2024", "15/1/2024", "22/1/2024", "29/1/2024"]), {}, "row 2.* a date"),
    "named dates": (timed("Date", [45299, 45306, 45313, 45320]), {"columns": {"time": "Date"}}, "dates"),
    "unit against header": (timed("Hours", ["7 d", "21 d", "28 d", "42 d"]), {}, "header says that the unit is h"),
    "steps without stress": (
        table("Hours,Step,Failures,Removed", HOURS, [1, 1, 2, 2], FAILURES, REMOVED),
        {},
        "no column says their stress",
    ),
    "a stress not recognised": (CLEAN.replace("Temp", "Gap"), {}, "no stress column.* 'Gap'"),
    "failures not recognised": (CLEAN.replace("Failures,Removed", "Viat,Rest"), {}, "no failures column"),
    "running counts in intervals": ("start,end,Count (cum),temp\n0,1,1,85\n1,2,3,85\n2,,77,85", {}, "running total"),
    "removed with the failures": (readouts("Failed,Removed (incl. failed)", FAILURES, [1, 7, 6, 63]), {}, "subtract"),
    "an empty stress": (
        table("Hours,Temp,Failures,Removed", HOURS, [""] * 4, FAILURES, REMOVED),
        {},
        "blank throughout",
    ),
    "side by side": ("Hours,Failures,Hours,Failures\n1,0,1,3\n2,1,2,8", {"units": 50}, "side by side"),
    "a blank that is no change of stress": (CLEAN.replace("168,85,1,0", "168,85,,"), {}, "row 2.* blank"),
    "end before the last inspection": (FAILURES_ALONE, {"units": 77, "end": 900}, "before the last inspection"),
    "ignoring what is absent": (CLEAN, {"ignore": "Lot"}, "no column is called 'Lot'"),
    "a role with no place": (
        readouts("Failures,Removed,X1", FAILURES, REMOVED, HOURS),
        {"columns": {"count": "X1"}},
        "no place",
    ),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_does_not_add_up_is_refused(name):
    content, options, words = REFUSED[name]
    with pytest.raises(InputError, match=words):
        heard(content, **options)


def test_withdrawals_are_found_from_the_units_left():
    expected = LifeTest(DESIGN, FAILURES, 77, [0, 4, 0, 0])
    found, said = heard(readouts("Failures,Remaining", FAILURES, [76, 70, 64, 55]))
    assert (found, "withdrawn" in said) == (expected, True)
    found, said = heard(readouts("Failures,Removed", FAILURES, [0, 4, 4, 59]), units=77)
    assert (found, "running total" in said) == (expected, True)


def test_a_meaning_that_one_group_shows_holds_for_all():
    content = table(
        "Group,Hours,Temp,Failed,Censored",
        "AAAABBBB",
        HOURS * 2,
        CELSIUS * 2,
        [*FAILURES, 0, 0, 1, 0],
        [*REMAINING, 20, 20, 19, 19],
    )
    assert [test.units for test in heard(content)[0]] == [77, 20]


def test_end_adds_the_time_until_which_the_rest_worked():
    found, _ = heard(FAILURES_ALONE, units=77, end=1200)
    assert found == LifeTest(Design([85, 125], [500], [*HOURS, 1200]), [*FAILURES, 0], 77)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Temp,Hours,Failures,Removed\n125,1,1,0\n125,2,3,16\n150,1,5,0\n150,2,6,9", "each stress was read as a group"),
        ("Maker,Temp,Hours,Failures,Removed\nX,125,1,1,0\nY,150,1,5,0\nX,125,2,3,16\nY,150,2,6,9", "each 'Maker'"),
        ("Temp,n,1 h,2 h\n125,20,1,3\n150,20,5,6", "columns headed by times"),
        ("Lot,Temp,1h,2h\nA,125,1/20,3/19\nB,150,5/20,6/15", "columns headed by times"),
    ],
)
def test_groups_without_a_group_column(content, words):
    tests, said = heard(content)
    assert [(*test.design.stress, *test.design.inspections, *test.counts) for test in tests] == [
        (125, 1, 2, 1, 3, 16),
        (150, 1, 2, 5, 6, 9),
    ]
    assert words in said


def test_failed_and_passed_that_cannot_be_running_are_batches():
    tests, _ = heard("Hours,Temp,Failed,Passed\n10,85,1,19\n20,85,4,16\n30,85,3,17")
    assert [test.counts.tolist() for test in tests] == [[1, 19], [4, 16], [3, 17]]


def test_a_title_may_give_the_scale_of_temperature():
    assert "stress 'Temp' in °F" in heard("Temperatures in °F\n" + CLEAN)[0].origin


def test_a_few_withdrawn_at_the_end_may_not_be_all_the_survivors():
    content = readouts("Failures,Withdrawn", FAILURES, [0, 5, 0, 3])
    assert "all the survivors" in heard(content)[1]
    assert heard(content, units=77)[0] == LifeTest(DESIGN, FAILURES, 77, [0, 5, 0, 0])


def test_shuffled_running_totals_under_a_stress_that_falls_are_one_group():
    content = "Hours,Temp,Cumulative failures,Survivors\n9,40,5,95\n23,55,15,85\n27,50,22,78\n17,35,13,87"
    test, said = heard(content)
    assert test == LifeTest(Design([40, 35, 55, 50], [9, 17, 23], [9, 17, 23, 27]), [5, 8, 2, 7], 100)
    assert "put in order of time" in said
    assert [each.counts.tolist() for each in heard(content, profile="constant")[0]] == [
        [13, 87],
        [5, 95],
        [22, 78],
        [15, 85],
    ]


@pytest.mark.parametrize(
    "rows",
    [
        "9,40,5,95\n23,55,12,88\n17,35,13,87",
        "9,40,5,95\n23,55,15,80\n17,35,13,87",
        "23,35,15,85\n17,40,13,87\n9,55,5,95",
    ],
    ids=["the total falls", "the sizes differ", "listed by stress"],
)
def test_totals_that_need_not_be_one_groups_are_a_group_for_each_stress(rows):
    tests, said = heard(f"Hours,Temp,Cumulative failures,Survivors\n{rows}")
    assert [test.design.stress.tolist() for test in tests] == [[35], [40], [55]]
    assert "each stress was read as a group" in said
