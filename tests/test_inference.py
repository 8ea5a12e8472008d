"""Lifetimes, intervals, tests and influence against direct calculations."""

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose
from reference import LAWS, PAPER, THETA, from_row, slopes
from scipy import optimize, special, stats

import ssalt
from ssalt import Design, InputError, LifeTest

Z = stats.norm.ppf(0.975)


def law(coef, distribution, stress):
    return LAWS[distribution](*coef[2:], scale=np.exp(-coef[0] - coef[1] * stress))


def test_lifetimes_and_their_delta_method_errors(backend, distribution, bulbs):
    fit = ssalt.fit(bulbs, distribution=distribution)
    for estimate, function, forth, back in [
        (fit.mean_life(2.1), lambda c: law(c, distribution, 2.1).mean(), np.log, np.exp),
        (fit.quantile(0.1, 2.1), lambda c: law(c, distribution, 2.1).ppf(0.1), np.log, np.exp),
        (fit.reliability(50, 2.1), lambda c: law(c, distribution, 2.1).sf(50), special.logit, special.expit),
        (fit.acceleration_factor(2.44, 2), lambda c: np.exp(0.44 * c[1]), np.log, np.exp),
        (
            fit.reliability_curve(115),
            lambda c: reference.survival(bulbs.design, [np.exp(c[0]), *c[1:]], [115], distribution)[0],
            special.logit,
            special.expit,
        ),
    ]:
        gradient, value = slopes(function, fit.coef, 1e-4), function(fit.coef)
        se = np.sqrt(gradient @ fit.cov @ gradient)
        half = Z * se * slopes(lambda x, forth=forth: forth(x[0]), [value], 1e-5 * value)[0]
        expected = [value, se, back(forth(value) - half), back(forth(value) + half)]
        assert_allclose([estimate.value, estimate.se, estimate.lower, estimate.upper], expected, rtol=1e-6)


def test_sides_shapes_and_ends_of_the_range(distribution, bulbs):
    fit = ssalt.fit(bulbs, distribution=distribution)
    for method in ("direct", "transformed", "profile", "bootstrap"):
        options = {"method": method, "resamples": 99}
        both = fit.reliability(50, 2, level=0.9, **options)
        lower, upper = (fit.reliability(50, 2, side=side, **options) for side in ("lower", "upper"))
        assert_allclose([lower.lower, lower.upper, upper.lower, upper.upper], [both.lower, 1, 0, both.upper])
        assert both.lower < both.value < both.upper
        start = fit.reliability(0, 2, **options)
        assert (start.value, start.se, start.lower, start.upper) == (1, 0, 1, 1)
    grid = fit.reliability([[1e-200], [50], [1e200]], [2, 2.2])
    assert grid.value[1, 1] == fit.reliability(50, 2.2).value
    assert ((grid.lower >= 0) & (grid.lower <= grid.upper) & (grid.upper <= 1)).all()
    assert fit.mean_life(1.5, method="direct").lower == 0
    assert fit.mean_life(2, side="lower").upper == np.inf


def test_an_infinite_mean_is_flagged():
    counts = np.rint(1e4 * reference.cells(PAPER, [*THETA, 0.7], "loglogistic"))
    with pytest.warns(ssalt.SsaltWarning, match="no finite mean"):
        assert ssalt.fit(from_row(PAPER, counts), distribution="loglogistic").mean_life(25).value == np.inf


def test_relations_transform_stress():
    test = ssalt.datasets.electronic_components()
    design = test.design

    def fit(stress, relation="loglinear"):
        return ssalt.fit(
            LifeTest(Design(stress, design.change_times, design.inspections), test.failures, 100), relation=relation
        )

    assert_allclose(fit(design.stress, "power").cov, fit(np.log(design.stress)).cov)
    arrhenius = fit(-11604.518 / (design.stress + 273.15))
    assert_allclose(fit(design.stress, "arrhenius-celsius").coef, arrhenius.coef)
    assert fit(design.stress + 273.15, "arrhenius-kelvin").mean_life(300).upper == pytest.approx(
        arrhenius.mean_life(-11604.518 / 300).upper
    )
    with pytest.warns(ssalt.SsaltWarning, match="looks like degrees Celsius"):
        fit(design.stress, "arrhenius-kelvin")
    with pytest.warns(ssalt.SsaltWarning, match="25 kelvin"):
        fit(design.stress + 273.15, "arrhenius-kelvin").mean_life(25)


@pytest.mark.parametrize("beta", [0, 0.5])
def test_profile_limits_solve_their_equation(distribution, bulbs, beta):
    fit = ssalt.fit(bulbs, beta, distribution=distribution)
    j = ssalt.jk_matrices(bulbs.design, fit.theta, beta, distribution=distribution)[0]
    gradient = slopes(
        lambda t: np.log(law([np.log(t[0]), *t[1:]], distribution, 2).ppf(0.1)), fit.theta, 1e-4 * fit.theta
    )
    c = 64 * (gradient @ fit.theta_cov @ gradient) / (gradient @ np.linalg.solve(j, gradient))
    interval = fit.quantile(0.1, 2, method="profile")
    for limit in (interval.lower, interval.upper):

        def under_limit(rest, limit=limit):
            theta0 = LAWS[distribution].ppf(0.1, *rest[1:]) / limit * np.exp(-2 * rest[0])
            return reference.loss(bulbs, [theta0, *rest], beta, distribution)

        rise = reference.minimum(under_limit, fit.theta[1:]).fun - fit.loss
        assert 2 * 64 * rise / ((1 + beta) * c) == pytest.approx(Z**2, rel=1e-5)
    # The limits of a quantile and of the reliability at it are one surface.
    if beta == 0:
        assert fit.reliability(interval.lower, 2, method="profile").lower == pytest.approx(0.9, rel=1e-6)


def test_profile_agrees_across_back_ends_and_with_restricted_fits(backend, bulbs):
    fit = ssalt.fit(bulbs, 0)
    for limit in fit.confint(method="profile")[1]:
        assert 2 * (fit.loglik - ssalt.fit(bulbs, 0, constraint=([0, 1], limit)).loglik) == pytest.approx(
            Z**2, rel=1e-6
        )


def test_an_unbounded_profile_limit_is_infinite():
    fit = ssalt.fit(from_row(PAPER, [1, 0, 0, 0, 3, 2, 1, 2, 1, 2, 1, 7]), 1)
    life = fit.mean_life(25, method="profile")
    assert life.upper == np.inf
    assert 0 < life.lower < life.value


def test_the_bootstrap_is_seeded_and_counts_its_failures(backend):
    fit = ssalt.fit(from_row(PAPER, [1, 0, 0, 0, 3, 2, 1, 2, 1, 2, 1, 7]), 0)
    with pytest.warns(ssalt.SsaltWarning, match="resamples had no estimate"):
        first, again, other = (fit.mean_life(25, method="bootstrap", resamples=399, rng=seed) for seed in (1, 1, 2))
    assert first == again != other
    refits = ssalt.fit_many(PAPER, ssalt.simulate(PAPER, fit.theta, 20, 399, rng=1), 0)
    lives = np.sort(refits.mean_life(25).value[refits.ok])
    rank = (len(lives) + 1) // 40
    assert first.failed_resamples == 399 - len(lives) > 100
    assert_allclose([first.lower, first.upper], [lives[rank - 1], lives[-rank]])


def test_z_and_wald(bulbs):
    fit, m = ssalt.fit(bulbs), np.array([1e7, 1])
    z = (m @ fit.theta - 4) / np.sqrt(m @ fit.theta_cov @ m)
    test = fit.z_test(m, 4)
    assert_allclose([test.statistic, test.pvalue], [z, 2 * stats.norm.sf(abs(z))])
    assert fit.z_test(m, 4, "less").pvalue == pytest.approx(stats.norm.cdf(z))
    assert fit.wald_test(m, 4).statistic == pytest.approx(z**2)
    gap = fit.theta - [4e-8, 5.3]
    joint = fit.wald_test([[1, 1e8], [0, 1]], [4e-8, 9.3])
    assert joint.statistic == pytest.approx(gap @ np.linalg.solve(fit.theta_cov, gap))
    assert (joint.df, joint.pvalue) == (2, pytest.approx(stats.chi2.sf(joint.statistic, 2)))


def test_a_slope_is_tested_where_theta0_underflows(bulbs):
    design = bulbs.design
    far = ssalt.fit(LifeTest(Design(design.stress + 1000, design.change_times, design.inspections), bulbs.failures, 64))
    assert far.theta[0] == 0
    for name in ("z_test", "wald_test", "rao_test"):
        assert getattr(far, name)([0, 1]).statistic == pytest.approx(getattr(ssalt.fit(bulbs), name)([0, 1]).statistic)
    with pytest.raises(InputError, match="too small or too large"):
        far.z_test([1, 0], 1e-9)


SAMPLE = from_row(PAPER, [14, 9, 7, 5, 8, 9, 4, 8, 6, 13, 9, 88])


@pytest.mark.parametrize(
    ("m", "d", "theta_of", "bounds"),
    [
        ([0, 1], 0.05, lambda x: [np.exp(x), 0.05], (-9, -5)),
        ([0, 1], -0.4, lambda x: [np.exp(x), -0.4], (8, 14)),
        ([1, 0], 0.001, lambda x: [0.001, x], (0, 0.1)),
        ([10, 1], 0.08, lambda x: [np.exp(x), 0.08 - 10 * np.exp(x)], (-9, -4)),
        ([-20, 1], 0, lambda x: [np.exp(x), 20 * np.exp(x)], (-9, -5)),
        ([1, 1e-9], 0.001, lambda x: [0.001 - 1e-9 * x, x], (0, 0.1)),
    ],
)
@pytest.mark.parametrize("beta", [0, 0.5])
def test_the_restricted_estimate_its_covariance_and_rao(backend, m, d, theta_of, bounds, beta):
    def loss(x):
        return reference.loss(SAMPLE, theta_of(x), beta)

    grid = np.linspace(*bounds, 200)
    near = grid[np.argmin([loss(x) for x in grid])]
    best = optimize.minimize_scalar(
        loss, bounds=near + np.array([-1, 1]) * (grid[1] - grid[0]), options={"xatol": 1e-11}
    )
    fit = ssalt.fit(SAMPLE, beta, constraint=(m, d))
    assert_allclose(fit.theta, theta_of(best.x), rtol=1e-6)

    j, k = ssalt.jk_matrices(PAPER, fit.theta, beta)
    inverse, column = np.linalg.inv(j), np.array(m, dtype=float)[:, None]
    q = inverse @ column / (column.T @ inverse @ column)
    p = inverse - q @ column.T @ inverse
    scale = np.outer(*[np.sqrt(np.diag(inverse @ k @ inverse))] * 2)
    assert_allclose(fit.theta_cov * 180 / scale, p @ k @ p / scale, atol=1e-8)
    pi = reference.cells(PAPER, fit.theta)
    u = ssalt.jacobian(PAPER, fit.theta).T @ (pi ** (beta - 1) * (SAMPLE.counts / 180 - pi))
    rao = 180 * (u @ q).item() ** 2 / (q.T @ k @ q).item()
    assert ssalt.fit(SAMPLE, beta).rao_test(m, d).statistic == pytest.approx(rao, rel=1e-6)
    assert fit.rao_test(m, d).statistic == pytest.approx(rao, rel=1e-6)


def test_a_hypothesis_may_fix_everything(backend):
    fit = ssalt.fit(SAMPLE, constraint=([[1, 1], [1, -1]], [0.033, -0.027]))
    assert_allclose(fit.theta, THETA)
    assert not fit.cov.any()
    assert fit.mean_life(25, method="profile").upper == pytest.approx(1 / 0.003 / np.exp(0.75))
    pi = reference.cells(PAPER, THETA)
    u = ssalt.jacobian(PAPER, THETA).T @ (pi**-0.5 * (SAMPLE.counts / 180 - pi))
    expected = 180 * u @ np.linalg.solve(ssalt.jk_matrices(PAPER, THETA, 0.5)[1], u)
    assert ssalt.fit(SAMPLE).rao_test(np.eye(2), THETA).statistic == pytest.approx(expected)


def test_constraints_on_the_shape_and_on_an_unidentified_slope(backend):
    exponential = ssalt.fit(SAMPLE)
    for distribution in ("weibull", "gamma"):
        fit = ssalt.fit(SAMPLE, distribution=distribution, constraint=([0, 0, 1], 1))
        assert_allclose(fit.cov[:2, :2], exponential.cov, rtol=1e-7)
        assert fit.mean_life(25, method="profile").upper == pytest.approx(
            exponential.mean_life(25, method="profile").upper, rel=1e-5
        )
    one_level = ssalt.fit(LifeTest(Design([2], [], [10]), [50], 100), constraint=([0, 1], 0.5))
    assert one_level.mean_life(0).value == pytest.approx(np.e * 10 / np.log(2))


@pytest.mark.parametrize(
    ("matrix", "d", "words"),
    [
        ([1, 0], -1, "infeasible"),
        ([[1, 1], [1, -1]], [1, -2], "infeasible"),
        ([0, 0], 0, "rank-deficient"),
        ([[1, 2], [3, 6]], [1, 2], "rank-deficient"),
        ([[1, 0, 1], [0, 1, 1]], [1, 1, 2], "rank-deficient"),
        ([0, 1, 0], 0, "a row for each"),
        (np.eye(2), [1, 2, 3], "d must"),
    ],
)
def test_bad_hypotheses(matrix, d, words):
    fit = ssalt.fit(SAMPLE)
    for call in (fit.wald_test, fit.rao_test, lambda *pair: ssalt.fit(SAMPLE, constraint=pair)):
        with pytest.raises(InputError, match=words):
            call(matrix, d)


def test_a_restricted_fit_does_not_test_its_own_constraint():
    with pytest.raises(InputError, match="already decides"):
        ssalt.fit(SAMPLE, constraint=([0, 1], 0.03)).z_test([0, 2], 0.1)


@pytest.mark.parametrize("beta", [0, 0.6])
def test_influence_is_the_derivative_of_the_fit(backend, distribution, beta):
    theta, units, moved = reference.with_shape(THETA, distribution), 10**13, 10**8
    counts = np.rint(units * reference.cells(PAPER, theta, distribution))
    up, down = (
        ssalt.fit_many(PAPER, counts + sign * moved * np.eye(12), beta, distribution=distribution) for sign in (1, -1)
    )
    fit = ssalt.fit(from_row(PAPER, counts), beta, distribution=distribution)
    assert_allclose(fit.influence() / theta, (up.theta - down.theta) * units / (2 * moved) / theta, atol=1e-3)
    assert_allclose(ssalt.influence(PAPER, theta, beta, distribution=distribution), fit.influence(), rtol=1e-6)
    m = np.eye(len(theta))[1]
    z_up, z_down = (fits.z_test(m, 0.03).statistic for fits in (up, down))
    assert_allclose(fit.z_influence(m) / units**0.5, (z_up - z_down) * units**0.5 / (2 * moved), atol=1e-3)


def test_influence_stays_bounded_only_for_positive_beta():
    def largest(last, beta):
        return np.abs(ssalt.influence(Design([35, 45], [25], [10, 25, 50, 100, last]), THETA, beta)[:, 1]).max()

    assert largest(30_000, 0) > 9 * largest(3000, 0)
    assert largest(30_000, 0.5) == pytest.approx(largest(3000, 0.5))


def test_the_ellipse_and_efficiency():
    fit = ssalt.fit(SAMPLE, 1)
    ellipse, quantile = fit.confidence_ellipse(0.9), stats.chi2.ppf(0.9, 2)
    gaps = ellipse.boundary(2000) - fit.theta
    assert_allclose(((gaps @ np.linalg.inv(fit.theta_cov)) * gaps).sum(axis=1), quantile)
    assert abs(np.sum(gaps[:-1, 0] * gaps[1:, 1] - gaps[1:, 0] * gaps[:-1, 1])) / 2 == pytest.approx(
        ellipse.area, rel=1e-5
    )
    assert ellipse.contains(fit.theta + 0.999 * gaps).all()
    assert not ellipse.contains(fit.theta + 1.001 * gaps).any()
    fisher = ssalt.jk_matrices(PAPER, fit.theta, 0)[0]
    assert fit.efficiency() == pytest.approx(np.linalg.det(fisher @ fit.theta_cov * 180) ** -0.5)
    assert ssalt.efficiency(PAPER, fit.theta, 1) == pytest.approx(fit.efficiency())
    assert fit.efficiency() < 1


def test_power_and_sample_size():
    j, k = ssalt.jk_matrices(PAPER, THETA, 0.5)
    shift = 0.02 / np.sqrt((np.linalg.solve(j, k) @ np.linalg.inv(j))[1, 1])
    expected = stats.norm.cdf(20 * shift - Z) + stats.norm.cdf(-20 * shift - Z)
    assert ssalt.power(PAPER, THETA, 400, [0, 1], 0.01) == pytest.approx(expected)
    assert ssalt.contiguous_power(PAPER, THETA, [0.1, 0.4], [0, 1]) == pytest.approx(expected)
    units = ssalt.units_for_power(PAPER, THETA, [0, 1], 0.01, power=0.9)
    below, enough = ssalt.power(PAPER, THETA, [units - 1, units], [0, 1], 0.01)
    assert below < 0.9 <= enough
    with pytest.raises(InputError, match="meets the hypothesis"):
        ssalt.units_for_power(PAPER, THETA, [0, 1], 0.03)
    with pytest.raises(ssalt.NotEstimableError, match="fail at once"):
        ssalt.power(PAPER, [0.003, 0.6], 180, [0, 1], 0.03)
