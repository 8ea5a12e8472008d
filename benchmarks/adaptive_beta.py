"""The rules for beta against the best fixed beta of each setting, which no user could know.

Usage: python benchmarks/adaptive_beta.py [RUNS]
"""

import sys

import numpy as np
from common import CASES, print_table

import ssalt
from ssalt import Contamination

FIXED = np.linspace(0, 1, 11).round(1).tolist()
SHOWN = {"MLE": "0", "β = 0.5": "0.5", "β = 1": "1", "iterated": "iterated", "adaptive": "adaptive"}
TUNED_ON = ("paper", "bulbs", "three steps", "Weibull")
HELD_OUT = ("components", "chambers", "lognormal")
TARGET = 1.07


def errors(cells: int) -> dict[str, Contamination | None]:
    return {
        "clean": None,
        "third cell, θ0 × 0.6": Contamination(2, 0.4),
        "third cell, θ0 × 0.2": Contamination(2, 0.8),
        "10% in the first cell": Contamination(0, 0.1, "mass"),
        "10% in a middle cell": Contamination((cells - 1) // 2 + 1, 0.1, "mass"),
        "15% in the last interval": Contamination(cells - 2, 0.15, "mass"),
        "15% in the survivors": Contamination(cells - 1, 0.15, "mass"),
    }


def measure(name: str, units: int, error: Contamination | None, runs: int) -> dict[str, tuple[float, float, float]]:
    """For each rule: RMSE of theta1 over the best fixed beta's, coverage of theta1, and the mean beta."""
    case = CASES[name]
    each = units // (len(case.design) if isinstance(case.design, list) else 1)
    betas = [*FIXED, "iterated", "adaptive"]
    result = ssalt.study(
        case.design,
        case.theta,
        each,
        betas,
        runs,
        2026,
        contamination=error,
        distribution=case.distribution,
        progress=False,
    )
    rmse, coverage, chosen = (
        result.select("rmse", "theta1"),
        result.select("coverage", "theta1"),
        result.select("chosen_beta"),
    )
    best, means = rmse.value[: len(FIXED)].min(), [*FIXED, *chosen.value]
    return dict(zip(rmse.beta, zip(rmse.value / best, coverage.value, means, strict=True), strict=True))


def main(runs: int) -> None:
    found = {
        (name, units, label): measure(
            name, units, error, runs if CASES[name].distribution == "exponential" else runs // 2
        )
        for name in (*TUNED_ON, *HELD_OUT)
        for units in (60, 180, 1000)
        for label, error in errors(CASES[name].cells).items()
    }

    def across(rule: str, field: int, names: tuple[str, ...] = (*TUNED_ON, *HELD_OUT), label: str = "") -> np.ndarray:
        return np.array([each[rule][field] for key, each in found.items() if key[0] in names and label in ("", key[2])])

    def spread(ratios: np.ndarray) -> list[str]:
        return [f"{(ratios <= TARGET).sum()} of {len(ratios)}", f"{ratios.mean():.3f}", f"{ratios.max():.2f}"]

    print_table(
        "RMSE of θ1 over the best fixed β's",
        ["rule", "tuning designs: within 7%", "mean", "worst", "held-out designs: within 7%", "mean", "worst"],
        [
            [title, *spread(across(rule, 0, TUNED_ON)), *spread(across(rule, 0, HELD_OUT))]
            for title, rule in SHOWN.items()
        ],
    )
    print_table(
        "The worst ratio for each kind of error",
        ["error", *SHOWN, "mean adaptive β"],
        [
            [
                label,
                *(f"{across(rule, 0, label=label).max():.2f}" for rule in SHOWN.values()),
                f"{across('adaptive', 2, label=label).mean():.2f}",
            ]
            for label in errors(4)
        ],
    )
    print_table(
        "Where the adaptive rule misses 7%",
        ["design", "N", "error", *SHOWN],
        [
            [*key, *(f"{each[rule][0]:.2f}" for rule in SHOWN.values())]
            for key, each in found.items()
            if each["adaptive"][0] > TARGET
        ],
    )
    rows = [["clean: all designs, lowest", *(f"{across(rule, 1, label='clean').min():.3f}" for rule in SHOWN.values())]]
    rows += [
        [f"{label}: paper, N = 180", *(f"{found['paper', 180, label][rule][1]:.3f}" for rule in SHOWN.values())]
        for label in list(errors(4))[:4]
    ]
    print_table("Coverage of the 95% interval for θ1, after the choice", ["data", *SHOWN], rows)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2000)
