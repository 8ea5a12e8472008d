"""set_aside="auto" on clean counts and with each kind of fault at each inspection, for log mean life at use stress.

Usage: python benchmarks/set_aside.py [accuracy | sizes | weibull | rivals | speed]...
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from common import CASES, Case, print_machine, print_table, seconds
from fault_designs import DRAWN, HELD_OUT, NAMED, Setting

import ssalt
from ssalt import Contamination, Design
from ssalt._core.diagnosis import diagnose

EVERY = NAMED + DRAWN + HELD_OUT
SETS = {"tuning": NAMED + DRAWN, "held out": HELD_OUT}
WEIBULL_PAPER = Case(CASES["paper"].design, [0.003, 0.03, 1.5], "weibull")
RUNS, CLEAN_RUNS = 2000, 20_000
AUTO = {"auto, β = 0": {"beta": 0, "set_aside": "auto"}, "auto, β = 0.5": {"beta": 0.5, "set_aside": "auto"}}
RULES = {"MLE": {"beta": 0}, "adaptive β": {"beta": "adaptive"}, **AUTO}


class Scores(NamedTuple):
    """For each rule: RMSE over the clean MLE's, coverage, and how often a fault is called likely."""

    clean: dict[str, np.ndarray]
    faulty: dict[str, np.ndarray]  # a row per fault
    told: dict[str, np.ndarray]  # RMSE of each "auto" over that of the fit that is told the fault


def measure(setting: Setting, units: int, rules: dict[str, Any], runs: int, scale: float = 1) -> Scores:
    counts = setting.counts(units, runs * CLEAN_RUNS // RUNS)
    unit = np.array([setting.score(counts, beta=0)[0], 1, 1])
    clean = {rule: setting.score(counts, **options) / unit for rule, options in rules.items() if rule != "told"}
    faulty: dict[str, list[np.ndarray]] = {rule: [] for rule in rules}
    for fault in setting.faults():
        counts = setting.counts(units, runs, fault, scale)
        for rule, options in rules.items():
            faulty[rule].append(
                setting.score(counts, **options, **{"set_aside": fault} if rule == "told" else {}) / unit
            )
    tables = {rule: np.array(rows) for rule, rows in faulty.items()}
    told = {rule: tables[rule][:, 0] / tables["told"][:, 0] for rule in rules if "told" in rules}
    return Scores(clean, tables, told)


def pair(scores: np.ndarray) -> str:
    return "{:.2f}, {:.3f}".format(*np.atleast_2d(scores).mean(axis=0))


def measure_each(settings: list[Setting], **options: Any) -> dict[str, Scores]:
    with ProcessPoolExecutor() as pool:
        return dict(zip([s.name for s in settings], pool.map(partial(measure, **options), settings), strict=True))


def span(values: np.ndarray, digits: int) -> str:
    return f"{values.min():.{digits}f} to {values.max():.{digits}f}"


def accuracy() -> None:
    found = {
        60: measure_each(EVERY, units=60, rules=RULES, runs=RUNS // 2),
        180: measure_each(EVERY, units=180, rules=RULES, runs=RUNS),
        1000: measure_each(EVERY, units=1000, rules=RULES | {"told": {"beta": 0}}, runs=RUNS),
    }
    print_clean(found)
    print_means(found)
    for rule in AUTO:
        print_misses(found[1000], rule)
        wins = sum(is_better(scores, rule, "adaptive β") for scores in found[180].values())
        print(f"\nAt N = 180 it has a lower mean RMSE and higher coverage than adaptive β on {wins} of {len(EVERY)}.")


def is_better(scores: Scores, rule: str, other: str) -> bool:
    error, coverage, _ = scores.faulty[rule].mean(axis=0) - scores.faulty[other].mean(axis=0)
    return bool(error < 0 < coverage)


def print_clean(found: dict[int, dict[str, Scores]]) -> None:
    rows = []
    for units, scores in found.items():
        for name, settings in SETS.items():
            for rule in AUTO:
                error, coverage, called = np.array([scores[s.name].clean[rule] for s in settings]).T
                rows.append([units, name, rule, span(error, 3), span(coverage, 4), span(called, 4)])
    print_table("Clean counts", ["N", "designs", "fit", "RMSE over the MLE's", "coverage", "a fault is likely"], rows)


def print_means(found: dict[int, dict[str, Scores]]) -> None:
    pools = {s.name: [s] for s in NAMED} | {"drawn": DRAWN, "held out": HELD_OUT}
    print_table(
        "Mean over the faults: RMSE over the clean MLE's, and coverage",
        ["N", "designs", *RULES],
        [
            [units, name, *(pair(np.vstack([scores[s.name].faulty[rule] for s in settings])) for rule in RULES)]
            for units, scores in found.items()
            for name, settings in pools.items()
        ],
    )


def print_misses(found: dict[str, Scores], rule: str) -> None:
    for name, settings in SETS.items():
        rows, faults, missed = [], 0, 0
        for setting in settings:
            (error, coverage, _), told = found[setting.name].faulty[rule].T, found[setting.name].told[rule]
            is_missed = ((error > 1.5) & (told > 1.15)) | (coverage < 0.92)
            misses = [
                f"{fault.kind} {fault.cell} ({error[k]:.2f}, {told[k]:.2f}, {coverage[k]:.3f})"
                for k, fault in enumerate(setting.faults())
                if is_missed[k]
            ]
            rows.append([setting.name, f"{len(error) - len(misses)} of {len(error)}", "; ".join(misses)])
            faults, missed = faults + len(error), missed + len(misses)
        print_table(
            f"N = 1,000, {rule}, {name}: coverage of 92%, and RMSE within 1.5 of clean or 1.15 of the told fit",
            ["design", "met", "missed: kind, cell (over clean, over told, coverage)"],
            [*rows, ["all", f"{faults - missed} of {faults}", ""]],
        )


def sizes() -> None:
    rules = {rule: RULES[rule] for rule in ("MLE", "auto, β = 0")}
    rows = []
    for scale in (0.25, 0.5, 2):
        found = measure_each(EVERY, units=1000, rules=rules, runs=RUNS // 4, scale=scale).values()
        row: list[object] = [scale]
        for rule in rules:
            scores = np.vstack([each.faulty[rule] for each in found])
            row += [pair(scores), f"{scores[:, 1].min():.3f}"]
        rows.append(row)
    header = ["size, times the usual", "MLE", "its lowest coverage", "auto, β = 0", "its lowest coverage"]
    print_table("Faults of other sizes, N = 1,000, all designs", header, rows)


def weibull() -> None:
    rules = {rule: RULES[rule] for rule in ("MLE", "adaptive β", "auto, β = 0")}
    rows = []
    for setting in (Setting("three steps", CASES["Weibull"], 0), Setting("paper", WEIBULL_PAPER, 25)):
        for units in (180, 1000):
            scores = measure(setting, units, rules, RUNS // 5)
            rows.append([setting.name, units, "clean", *(pair(scores.clean[rule]) for rule in rules)])
            rows.append([setting.name, units, "faulty", *(pair(scores.faulty[rule]) for rule in rules)])
    print_table("The Weibull: RMSE over the clean MLE's, and coverage", ["design", "N", "counts", *rules], rows)


def rivals(runs: int = 200) -> None:
    """What the summary of an exponential, log-linear fit says."""
    paper, steps = CASES["paper"], Design([1, 2, 4], [30, 50], CASES["three steps"].design.inspections)
    truths = {
        "Weibull, shape 0.7": (paper.design, [0.003, 0.03, 0.7], {"distribution": "weibull"}),
        "Weibull, shape 1.5": (paper.design, [0.003, 0.03, 1.5], {"distribution": "weibull"}),
        "lognormal, σ = 0.8": (paper.design, [0.005, 0.03, 0.8], {"distribution": "lognormal"}),
        "power relation": (steps, [0.003, 2.4], {"relation": "power"}),
        "10% extra at the first": (*paper[:2], {"contamination": Contamination(0, 0.1, "extra")}),
        "10% extra at the third": (*paper[:2], {"contamination": Contamination(2, 0.1, "extra")}),
    }
    rows = []
    for name, (design, theta, options) in truths.items():
        for units in (180, 1000):
            counts = ssalt.simulate(design, theta, units, runs, 2026, **options)
            found = [diagnose(ssalt.fit(ssalt.LifeTest(design, row[:-1], units), 0)) for row in counts]
            blamed = [each.rival is None for each in found if each is not None]
            shares = np.array([len(blamed), len(blamed) - sum(blamed), sum(blamed)]) / runs
            rows.append([name, units, *(f"{share:.0%}" for share in shares)])
    print_table(
        "Fitted as exponential and log-linear",
        ["truth", "N", "a fault is likely", "another model is named", "an inspection is blamed"],
        rows,
    )


def speed() -> None:
    print_machine()
    paper, rows = CASES["paper"], []
    for label, fault in (("clean", None), ("10% extra at the third", Contamination(2, 0.1, "extra"))):
        counts = paper.simulate(180, 50_000, contamination=fault)
        jobs = {"plain": {"beta": 0.5}, **AUTO}
        times = seconds({name: partial(ssalt.fit_many, paper.design, counts, threads=1, **jobs[name]) for name in jobs})
        plain = times.pop("plain")
        rows.append([label, f"{plain / len(counts) * 1e6:.2f}", *(f"{time / plain:.1f}" for time in times.values())])
    print_table("The cost of a row, in plain fits", ["counts", "plain fit, µs", *AUTO], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (accuracy, sizes, weibull, rivals, speed)}
    for name in sys.argv[1:] or parts:
        parts[name]()
