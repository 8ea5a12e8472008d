import itertools

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose
from reference import PAPER, THETA

import ssalt
from ssalt import Design


@pytest.mark.parametrize("use_stress", [0, 0.7])
def test_miller_and_nelsons_closed_form(use_stress):
    """Dense inspections and no censoring: change when a fraction (1 + xi) / (1 + 2 xi) has failed."""
    design, theta, xi = Design([1, 2], [10], np.linspace(0, 600, 1201)[1:]), [0.01, 1.0], 1 - use_stress
    plan = ssalt.plan(design, theta, 1000, use_stress, beta=0, runs=10)
    share = (1 + xi) / (1 + 2 * xi)
    assert plan.design.change_times[0] == pytest.approx(-np.log1p(-share) / (0.01 * np.e), abs=0.5)
    assert_allclose(plan.expected_failures, [1000 * share, 1000 * (1 - share)], atol=5)
    assert plan.se_log_life == pytest.approx((1 + 2 * xi) / np.sqrt(1000), rel=1e-3)
    d_optimal = ssalt.plan(design, theta, 1000, use_stress, beta=0, criterion="d-optimal", runs=10)
    assert_allclose(d_optimal.expected_failures, 500, atol=5)


def test_no_pair_of_change_times_on_a_grid_is_better(backend):
    def assess(changes, optimise):
        design = Design([1, 2, 3], changes, np.arange(10, 71, 10))
        return ssalt.plan(
            design, [0.005, 0.6, 1.8], 100, 0, distribution="weibull", optimise=optimise, shortest_step=10, runs=1
        )

    best = assess([10, 20], "changes")
    assert (
        best.se_log_life
        <= min(assess(pair, "nothing").se_log_life for pair in itertools.combinations(range(10, 61, 10), 2)) + 1e-9
    )
    assert best.relative_variance == pytest.approx((best.se_log_life / assess([10, 20], "nothing").se_log_life) ** 2)


def test_moving_the_inspections_helps_further():
    design = Design([35, 45], [25], [5, 10, 25, 70])
    fixed, free = (ssalt.plan(design, THETA, 100, 25, optimise=what, runs=1) for what in ("changes", "inspections"))
    assert free.se_log_life < 0.95 * fixed.se_log_life
    assert (len(free.design.inspections), free.design.inspections[-1]) == (4, 70)
    assert free.design.change_times[0] in free.design.inspections


def test_the_units_needed_give_the_precision():
    units = ssalt.plan(PAPER, THETA, 50, 25, precision=1.5, runs=1).units_needed
    fewer, enough = (ssalt.plan(PAPER, THETA, n, 25, runs=1) for n in (units - 1, units))
    assert fewer.precision > 1.5 >= enough.precision
    lives = ssalt.fit_many(enough.design, ssalt.simulate(enough.design, THETA, units, 4000, 1)).quantile(0.1, 25)
    assert np.median(lives.upper / lives.value) == pytest.approx(1.5, rel=0.01)


def test_the_chance_of_no_estimate():
    design = Design([35, 45], [10], [10, 20])
    first, second, survivors = reference.cells(design, THETA)
    expected = 1 - sum(
        (-1) ** len(lost) * (1 - sum(lost)) ** 12
        for k in range(4)
        for lost in itertools.combinations((first, second, survivors), k)
    )
    plan = ssalt.plan(design, THETA, 12, 25, optimise="nothing")
    assert abs(plan.no_estimate - expected) < 4 * plan.no_estimate_error < 0.03


def test_several_groups():
    plan = ssalt.plan([PAPER, Design([45], [], [20, 40])], THETA, [100, 50], 25, runs=1)
    assert plan.expected_failures[-1] == pytest.approx(50 * (1 - np.exp(-40 * 0.003 * np.exp(1.35))))
    assert plan.relative_variance < 1
