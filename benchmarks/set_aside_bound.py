"""A floor under the error of every possible estimator, where two faults give nearly the same counts.

Usage: python benchmarks/set_aside_bound.py

In a test of two steps and 1,000 units, one inspection has either 10% extra units or a shock that kills 15%. The failure
rates at the two stresses are drawn from a distribution around the design's own. An oracle knows all of that, and takes
the estimate with the least expected (error / allowed error)^2, which no function of the counts can beat. If that is
above 1, every estimator exceeds the allowed error for one of the two faults at some of those rates.

ssalt gives only the allowed error: 1.5 times the clean MLE's RMSE, or 1.15 times the told fit's if that is more.
"""

from itertools import product

import numpy as np
from common import Case, print_table
from fault_designs import HELD_OUT, NAMED, SIZES, Setting
from scipy.interpolate import RectBivariateSpline

from ssalt import BadInspection

HARDEST = [("bulbs", 3), ("drawn 105", 4), ("drawn 105", 5)]  # designs and cells
UNITS, RUNS, TESTS = 1000, 20_000, 100_000
SPREAD = 0.25  # the standard deviation of each log rate
SHIFTS = np.linspace(-3 * SPREAD, 3 * SPREAD, 39)  # closer together than a log rate's standard error
KNOTS = np.linspace(-3 * SPREAD, 3 * SPREAD, 4)
GRID = np.array(list(product(SHIFTS, SHIFTS)))


def log_rates(setting: Setting) -> np.ndarray:
    rate, slope = setting.case.theta
    return np.log(rate) + slope * np.ravel(setting.designs[0].stress)


def shifted(setting: Setting, shift: np.ndarray) -> Setting:
    (low, high), stress = log_rates(setting) + shift, np.ravel(setting.designs[0].stress)
    slope = (high - low) / (stress[1] - stress[0])
    return setting._replace(case=Case(setting.case.design, [np.exp(low - slope * stress[0]), slope]))


def cell_probabilities(setting: Setting, fault: BadInspection) -> np.ndarray:
    """A row for each point of the grid."""
    times, change = np.asarray(setting.designs[0].inspections), setting.designs[0].change_times[0]
    survival = np.exp(-np.exp(log_rates(setting) + GRID) @ [np.minimum(times, change), np.maximum(times - change, 0)])
    of_struck = (np.arange(len(times)) < fault.cell) * (1 if fault.kind == "extra" else survival)
    size = SIZES[fault.kind]
    return -np.diff((1 - size) * survival + size * of_struck, prepend=1, append=0)


def rmse(setting: Setting, fault: BadInspection | None, rng: np.random.Generator) -> np.ndarray:
    """That of the MLE which is told the fault, at each point of the grid. It is smooth, so few are simulated."""
    knots = [shifted(setting, np.array(shift)) for shift in product(KNOTS, KNOTS)]
    errors = [each.score(each.counts(UNITS, RUNS, fault, rng=rng), beta=0, set_aside=fault)[0] for each in knots]
    spline = RectBivariateSpline(KNOTS, KNOTS, np.log(errors).reshape(len(KNOTS), -1))
    return np.exp(spline(SHIFTS, SHIFTS)).ravel()


def floor(setting: Setting, cell: int, rng: np.random.Generator) -> tuple[float, float]:
    """With its Monte Carlo error. A state is one of the two faults and a point of the grid."""
    faults = BadInspection(cell, "extra"), BadInspection(cell, "shock")
    prior = np.tile(np.exp(-((GRID / SPREAD) ** 2).sum(axis=1) / 2), 2)
    log_life = np.tile(np.log([shifted(setting, shift).true_life for shift in GRID]), 2)
    cells = np.vstack([cell_probabilities(setting, fault) for fault in faults])
    told = np.array([rmse(setting, fault, rng) for fault in faults])
    allowed = np.maximum(1.5 * rmse(setting, None, rng), 1.15 * told).ravel()

    states = rng.choice(len(prior), TESTS, p=prior / prior.sum())
    estimates = []
    for counts in np.array_split(rng.multinomial(UNITS, cells[states]), TESTS // 200):
        log_likelihood = counts @ np.log(cells).T
        weights = np.exp(log_likelihood - log_likelihood.max(axis=1, keepdims=True)) * prior / allowed**2
        estimates.append(weights @ log_life / weights.sum(axis=1))
    losses = ((np.concatenate(estimates) - log_life[states]) / allowed[states]) ** 2
    return np.sqrt(losses.mean()), losses.std() / np.sqrt(4 * TESTS * losses.mean())


if __name__ == "__main__":
    settings, generator = {setting.name: setting for setting in NAMED + HELD_OUT}, np.random.default_rng(2026)
    print_table(
        "The least RMSE of any estimator, over the allowed one",
        ["design", "cell", "floor", "its Monte Carlo error"],
        [[name, cell, *(f"{x:.3f}" for x in floor(settings[name], cell, generator))] for name, cell in HARDEST],
    )
