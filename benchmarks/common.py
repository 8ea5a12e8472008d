"""Designs and helpers that the benchmarks share."""

import platform
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import ssalt
from ssalt import Design

warnings.filterwarnings("ignore", "life is estimated to rise")


class Case(NamedTuple):
    design: Design | list[Design]
    theta: list[float]
    distribution: str = "exponential"

    def simulate(self, units: int, size: int, rng: Any = 0, **options: Any) -> np.ndarray:
        return ssalt.simulate(self.design, self.theta, units, size, rng, distribution=self.distribution, **options)

    @property
    def cells(self) -> int:
        return len(ssalt.probabilities(self.design, self.theta, distribution=self.distribution))


PAPER = Design([35, 45], [25], [10, 15, 20, 25, 30, 35, 40, 45, 50, 60, 70])
THREE_STEPS = Design([1, 2, 3], [30, 50], [10, 20, 30, 40, 50, 55, 60, 65, 70])
CASES = {
    "paper": Case(PAPER, [0.003, 0.03]),
    "uneven": Case(Design([35, 45], [25], [7, 12, 18, 25, 29, 37, 40, 49, 51, 62, 72]), [0.003, 0.03]),
    "bulbs": Case(ssalt.datasets.light_bulbs().design, [5.3e-8, 5.3]),
    "components": Case(ssalt.datasets.electronic_components().design, [1.93e-5, 0.0302]),
    "three steps": Case(THREE_STEPS, [0.003, 0.9]),
    "chambers": Case([Design([level], [], [10, 20, 30, 45]) for level in (1, 2, 3)], [0.003, 0.9]),
    "two stresses": Case([Design([[1, v], [2, v]], [20], [10, 20, 30, 40]) for v in (1, 2)], [0.003, 0.8, 0.5]),
    "Weibull": Case(THREE_STEPS, [0.005, 0.6, 1.8], "weibull"),
    "lognormal": Case(THREE_STEPS, [0.006, 0.7, 0.8], "lognormal"),
}


def seconds(jobs: dict[Any, Callable[[], Any]], rounds: int = 5) -> dict[Any, float]:
    """Each job's median time. The jobs take turns, so that a slow spell of the machine falls on all alike."""
    times: dict[Any, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds):
        for name, job in jobs.items():
            start = time.perf_counter()
            job()
            times[name].append(time.perf_counter() - start)
    return {name: float(np.median(each)) for name, each in times.items()}


def print_table(title: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """As Markdown, ready for the docs."""
    lines = [header, ["---"] * len(header), *rows]
    print(f"\n### {title}\n", *(f"| {' | '.join(map(str, line))} |" for line in lines), sep="\n", flush=True)


def print_machine() -> None:
    info = Path("/proc/cpuinfo")
    names = [line for line in info.read_text().splitlines() if "model name" in line] if info.exists() else []
    processor = names[0].partition(": ")[2] if names else platform.machine()
    print(f"{processor}; Python {platform.python_version()}, NumPy {np.__version__}, ssalt {ssalt.__version__}")
