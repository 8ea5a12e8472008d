"""The designs on which faults are tried, and how a fit to their counts is scored."""

from collections.abc import Iterator
from math import gamma
from typing import Any, NamedTuple

import numpy as np
from common import CASES, Case

import ssalt
from ssalt import BadInspection, Contamination, Design

SIZES = {"extra": 0.1, "shock": 0.15, "late": 1.0}


class Setting(NamedTuple):
    name: str
    case: Case
    use_stress: Any

    @property
    def designs(self) -> list[Design]:
        return self.case.design if isinstance(self.case.design, list) else [self.case.design]

    @property
    def true_life(self) -> float:
        case = self.case
        slopes = case.theta[1 : len(case.theta) - (case.distribution == "weibull")]
        scale = 1 / (case.theta[0] * np.exp(np.dot(slopes, np.atleast_1d(self.use_stress))))
        return scale * (gamma(1 + 1 / case.theta[-1]) if case.distribution == "weibull" else 1)

    def faults(self) -> Iterator[BadInspection]:
        first = 0
        for design in self.designs:
            last = first + len(design.inspections) - 1
            yield from (
                BadInspection(cell, kind)
                for kind in SIZES
                for cell in range(first, last + 1)
                if (kind, cell) != ("late", last)
            )
            first = last + 2

    def counts(
        self, units: int, runs: int, fault: BadInspection | None = None, scale: float = 1, rng: Any = 2026
    ) -> np.ndarray:
        error = fault and Contamination(fault.cell, min(SIZES[fault.kind] * scale, 1), fault.kind)
        return self.case.simulate(units // len(self.designs), runs, rng, contamination=error)

    def score(self, counts: np.ndarray, **options: Any) -> tuple[float, float, float]:
        """RMSE of log mean life, coverage of its 95% interval, and how often a fault is called likely."""
        case = self.case
        fits = ssalt.fit_many(case.design, counts, threads=1, distribution=case.distribution, **options)
        life, ok, truth = fits.mean_life(self.use_stress), fits.ok, self.true_life
        called = np.nan if fits.faults is None else (fits.faults.likely[ok] >= 0).mean()
        covered = (life.lower[ok] <= truth) & (truth <= life.upper[ok])
        return float(np.sqrt(np.mean(np.log(life.value[ok] / truth) ** 2))), covered.mean(), called


def drawn(seed: int) -> Setting:
    """A design that nobody chose: 3 to 6 inspections a step, and about 40% to 85% of the units failing."""
    rng = np.random.default_rng(seed)
    groups, steps = [(1, 2), (1, 3), (1, 4), (2, 2), (3, 1)][seed % 5]
    levels = np.linspace(1, 2, groups * steps).reshape(steps, groups).T
    slope, failing, use_stress = rng.uniform(0.7, 2), rng.uniform(0.4, 0.85), 1 - rng.uniform(0.3, 1)
    lengths = np.exp(-slope * levels.mean(axis=0) * rng.uniform(0, 1)) * rng.uniform(0.7, 1.4, steps)
    edges = np.append(0, 100 * np.cumsum(lengths) / lengths.sum())
    inspections = np.concatenate(
        [np.linspace(*edges[step : step + 2], count + 1)[1:] for step, count in enumerate(rng.integers(3, 7, steps))]
    )
    rate = -np.log1p(-failing) / np.mean(np.exp(slope * levels) @ np.diff(edges))
    designs = [Design(stress, edges[1:-1], inspections) for stress in levels]
    return Setting(f"drawn {seed}", Case(designs if groups > 1 else designs[0], [rate, slope]), use_stress)


FOUR_STEPS = Design([60, 80, 100, 120], [300, 500, 650], np.arange(50, 751, 50))
UP_AND_DOWN = [Design(steps, [500], [168, 336, 500, 668, 836, 1000]) for steps in ([5, 7], [7, 5])]
NAMED = [
    Setting("paper", CASES["paper"], 25),
    Setting("bulbs", CASES["bulbs"], 2),
    Setting("three steps", CASES["three steps"], 0),
    Setting("chambers", CASES["chambers"], 0),
    Setting("components", CASES["components"], 25),
    Setting("two stresses", CASES["two stresses"], [0, 0]),
    Setting("four steps", Case(FOUR_STEPS, [1e-4, 0.03]), 40),
    Setting("up and down", Case(UP_AND_DOWN, [2e-5, 0.6]), 3.3),
]
# The method's constants were set on the named designs and DRAWN. Whoever sets them again must hold out new seeds.
DRAWN = [drawn(seed) for seed in range(10)]
HELD_OUT = [drawn(seed) for seed in range(100, 120)]
