"""Faults that are weighed: set_aside="auto", and the diagnosis of a plain fit."""

import json
import pickle
import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import ssalt
from ssalt import BadInspection, Contamination, Design, InputError, LifeTest, NotEstimableError, SsaltWarning
from ssalt._backends.choice import current_choice
from ssalt._core.diagnosis import diagnose

TIMES = np.array([10, 15, 20, 25, 30, 40, 50, 70.0])
DESIGN = Design([35, 45], [25], TIMES)
THETA = [0.003, 0.03]
CLEAN = LifeTest(DESIGN, [15, 7, 7, 6, 8, 16, 14, 22], 180)
DOUBTFUL = LifeTest(DESIGN, [15, 7, 19, 6, 7, 14, 13, 20], 180)
SPOILT = LifeTest(DESIGN, [15, 7, 30, 6, 7, 12, 11, 19], 180)
LARGE = LifeTest(DESIGN, [1505, 700, 775, 640, 820, 1510, 1340, 2250], 18_000)
CHAMBERS = [Design([level], [], [10, 20, 30, 45]) for level in (1, 2, 3)]


def expected_test(units, design=DESIGN, theta=THETA, size=4000, **options):
    """A test whose counts are the mean of many."""
    counts = np.rint(ssalt.simulate(design, theta, units, size, 1, **options).mean(axis=0)).astype(int)
    return LifeTest(design, counts[:-1], counts.sum())


@pytest.mark.parametrize(
    "options",
    [{"beta": 0}, {"beta": 0.5}, {"beta": 0.3, "fixed": {"theta1": 0.03}}, {"beta": 0, "covariance": "observed"}],
)
def test_the_estimate_is_the_mean_of_the_named_fits_and_their_spread_is_in_its_errors(options):
    fit = ssalt.fit(DOUBTFUL, set_aside="auto", **options)
    faults = fit.faults
    assert 0.02 < faults.clean < 0.9
    each = [ssalt.fit(DOUBTFUL, set_aside=f, **options) for f in (None, *map(BadInspection, faults.cell, faults.kind))]
    chances = np.append(faults.clean, faults.probability)
    assert chances.sum() == pytest.approx(1)
    mean = chances @ [one.coef for one in each]
    spreads = [one.cov + np.outer(one.coef - mean, one.coef - mean) for one in each]
    assert_allclose(fit.coef, mean, rtol=1e-6)
    assert_allclose(fit.cov, np.tensordot(chances, spreads, 1), rtol=1e-5, atol=1e-12)


@pytest.mark.parametrize(("kind", "weight"), [("extra", 1), ("shock", 0.8)])
@pytest.mark.parametrize(
    ("test", "lowest", "highest"),
    [(DOUBTFUL, [-5.6, -5.3, 0], [-3.8, -3.7, 0.3]), (LARGE, [-4.85, -4.55, 0], [-4.65, -4.35, 0.03])],
    ids=["180 units", "18,000 units"],
)
def test_a_faults_odds_are_near_those_that_integration_gives(test, lowest, highest, kind, weight):
    """With flat priors on the two log rates, and the documented ones on the fault and its size."""
    low, high, size = np.meshgrid(*np.linspace(lowest, highest, 61).T, indexing="ij", sparse=True)
    exposure = np.exp(low)[..., None] * np.minimum(TIMES, 25) + np.exp(high)[..., None] * np.maximum(TIMES - 25, 0)
    size, is_past = size[..., None], np.arange(8) >= 2
    survival = np.exp(-exposure) * (1 - size * is_past)
    if kind == "extra":
        survival = (1 - size) * np.exp(-exposure) + size * ~is_past
    log_likelihood = special.xlogy(test.counts, -np.diff(survival, prepend=1, append=0)).sum(axis=-1)
    by_size = np.exp(log_likelihood - log_likelihood.max()).sum(axis=(0, 1))
    factor = integrate.simpson(by_size * stats.expon.pdf(size.ravel(), scale=0.15), x=size.ravel()) / by_size[0]
    prior = 2 / 3 * weight / (4 + 7 + 7 * 0.8 + 7)  # infant mortality, and the other extras, shocks and late ones
    faults = ssalt.fit(test, set_aside="auto").faults
    own = (faults.cell == 2) & (np.array(faults.kind) == kind)
    odds = faults.probability[own][0] / faults.clean
    assert odds == pytest.approx(prior * factor * np.sqrt(test.units / 150), rel=0.15)


@pytest.mark.parametrize("units", [180, 10**4, 10**8])
@pytest.mark.parametrize("rate", [0.003, 0.03])
def test_false_alarms_stay_rare_with_any_number_of_units(units, rate):
    """At the higher rate few units reach the last inspections, so the counts say little of a fault there."""
    fits = ssalt.fit_many(DESIGN, ssalt.simulate(DESIGN, [rate, 0.03], units, 2000, 1), 0, set_aside="auto")
    assert np.mean(fits.faults.likely[fits.ok] >= 0) < 0.05


def test_a_fault_of_as_many_standard_errors_is_found_as_often_in_a_larger_test():
    def found(units):
        fault = Contamination(2, 0.7 / np.sqrt(units), "extra")
        counts = ssalt.simulate(DESIGN, THETA, units, 2000, 1, contamination=fault)
        return np.mean(ssalt.fit_many(DESIGN, counts, 0, set_aside="auto").faults.likely >= 0)

    assert 0.3 < found(10**4) < 0.9
    assert found(10**8) == pytest.approx(found(10**4), abs=0.06)


@pytest.mark.parametrize(("cell", "size", "kind"), [(0, 0.1, "extra"), (3, 0.15, "shock"), (4, 1, "late")])
def test_each_kind_is_found_under_each_distribution(distribution, cell, size, kind):
    theta = [0.003, 0.03, *[1.3] * (distribution != "exponential")]
    test = expected_test(50_000, theta=theta, distribution=distribution, contamination=Contamination(cell, size, kind))
    fit = ssalt.fit(test, distribution=distribution, set_aside="auto")
    faults = fit.faults
    assert faults.likely.cell == cell
    if kind == "shock":  # at the end of a step it is hardly told from extra units, and the errors must hold both
        assert faults.probability[faults.kind.index(kind)] > 0.4
        assert abs(fit.coef[1] - 0.03) < 1.2 * fit.se[1]
    else:
        assert faults.likely.kind == kind
        assert_allclose(fit.theta, theta, rtol=0.02)


def test_a_fault_is_found_in_one_group_of_several_that_have_withdrawals():
    plans = [[300, 0, 300, 0]] * 3
    fault = Contamination(6, 0.15, "shock")
    counts = ssalt.simulate(CHAMBERS, [0.003, 0.9], 3000, 20, 4, withdrawn=plans, contamination=fault)
    fits = ssalt.fit_many(CHAMBERS, counts, units=3000, withdrawn=plans, set_aside="auto")
    faults = fits.faults
    assert set(
        zip(faults.cell[faults.likely], faults.group[faults.likely], faults.time[faults.likely], strict=True)
    ) == {(6, 1, 20)}
    assert_allclose(fits.theta.mean(axis=0), [0.003, 0.9], rtol=0.03)


@cache
def spoilt_batch(_backend, beta, groups):
    design, theta, name = (CHAMBERS, [0.005, 0.6, 1.5], "weibull") if groups else (DESIGN, THETA, "exponential")
    faults = [None, Contamination(1, 0.1, "extra"), Contamination(3, 0.2, "shock"), Contamination(2, 0.9, "late")]
    counts = np.vstack([ssalt.simulate(design, theta, 120, 7, 2, distribution=name, contamination=f) for f in faults])
    return ssalt.fit_many(design, counts, beta, distribution=name, set_aside="auto")


@pytest.mark.parametrize(("beta", "groups"), [(0, False), (0.05, False), (0.5, False), (0.5, True)])
def test_back_ends_agree(backend, beta, groups):
    fits = spoilt_batch(current_choice(), beta, groups)
    with ssalt.use_backend("numpy"):
        reference = spoilt_batch(current_choice(), beta, groups)
    assert_allclose(fits.faults.probability, reference.faults.probability, atol=1e-7)
    assert_allclose(fits.coef, reference.coef, rtol=1e-6)
    assert_allclose(fits.cov, reference.cov, rtol=1e-5, atol=1e-10)


def test_a_batch_gives_what_single_fits_give_and_survives_a_pickle():
    counts = np.array([[-1] * 9, DOUBTFUL.counts, [0, 0, 0, 0, 5, 5, 5, 5, 160], SPOILT.counts])
    batch = pickle.loads(pickle.dumps(ssalt.fit_many(DESIGN, counts, [0, 0.2, 0, 0.7], set_aside="auto")))
    assert batch.status.tolist() == ["invalid_counts", "ok", "no_failures_at_a_level", "ok"]
    assert np.isnan(batch.faults.probability[[0, 2]]).all()
    upper = batch.mean_life(25, method="profile").upper
    for row, test in ((1, DOUBTFUL), (3, SPOILT)):
        fit = ssalt.fit(test, batch.beta[row], set_aside="auto")
        assert_allclose(batch.cov[row], fit.cov)
        assert batch.faults.clean[row] == pytest.approx(fit.faults.clean)
        assert upper[row] == pytest.approx(fit.mean_life(25, method="profile").upper)
    assert not ssalt.fit_many(DESIGN, counts[:1], set_aside="auto").ok.any()


def test_the_interval_covers_where_maximum_likelihood_misses_and_costs_little_on_clean_counts():
    truth = 1 / (0.003 * np.exp(0.03 * 25))

    def score(counts, **options):
        life = ssalt.fit_many(DESIGN, counts, 0, **options).mean_life(25)
        return np.sqrt(np.mean(np.log(life.value / truth) ** 2)), np.mean((life.lower < truth) & (truth < life.upper))

    spoilt = ssalt.simulate(DESIGN, THETA, 1000, 1000, 1, contamination=Contamination(0, 0.1, "extra"))
    assert score(spoilt)[1] < 0.05
    assert score(spoilt, set_aside="auto")[1] > 0.92
    clean = ssalt.simulate(DESIGN, THETA, 180, 15_000, 1)
    error, coverage = score(clean, set_aside="auto")
    assert error < 1.05 * score(clean)[0]
    assert 0.935 < coverage < 0.965


@pytest.mark.parametrize("method", ["profile", "bootstrap"])
def test_other_intervals_are_those_of_the_mixture_of_the_named_fits(method):
    fit = ssalt.fit(LARGE, 0, set_aside="auto")
    faults = fit.faults
    assert 0.1 < faults.clean < 0.9
    lives = [
        ssalt.fit(LARGE, 0, set_aside=f).mean_life(25) for f in (None, *map(BadInspection, faults.cell, faults.kind))
    ]
    laws = stats.norm(np.log([life.value for life in lives]), [life.se / life.value for life in lives])
    found = fit.mean_life(25, method=method, resamples=4999)
    tails = [np.append(faults.clean, faults.probability) @ laws.cdf(np.log(end)) for end in (found.lower, found.upper)]
    assert_allclose(tails, [0.025, 0.975], atol=0.002 if method == "profile" else 0.007)


def test_what_needs_one_loss_is_refused_or_takes_the_likely_fault():
    fit = ssalt.fit(SPOILT, set_aside="auto")
    assert fit.goodness_of_fit() == ssalt.fit(SPOILT, set_aside=fit.faults.likely).goodness_of_fit()
    assert fit.z_test([0, 1]).statistic == pytest.approx(fit.coef[1] / fit.se[1])
    for refused in (fit.influence, lambda: fit.rao_test([0, 1])):
        with pytest.raises(InputError, match="average of several fits"):
            refused()
    with pytest.raises(NotEstimableError, match="very likely bad, and without it too little is left"):
        ssalt.fit(LifeTest(DESIGN, [30, 0, 0, 0, 8, 16, 14, 22], 180), set_aside="auto")
    with pytest.raises(NotEstimableError, match="no failures at stress 35"):
        ssalt.fit(LifeTest(DESIGN, [0, 0, 0, 0, 8, 16, 14, 22], 180), set_aside="auto")
    with pytest.raises(NotEstimableError, match="nothing to go by"):
        ssalt.fit(LifeTest(Design([1, 2], [5], [5, 10]), [3, 9], 20), set_aside="auto")


def test_an_average_keeps_to_a_curved_constraint():
    fit = ssalt.fit(DOUBTFUL, set_aside="auto", constraint=([10, 1], 0.06))
    assert fit.theta @ [10, 1] == pytest.approx(0.06, rel=1e-9)
    assert np.array([10, 1]) @ fit.theta_cov @ [10, 1] == pytest.approx(0, abs=1e-15)
    assert pickle.loads(pickle.dumps(fit)) == fit


@pytest.mark.parametrize("test", [CLEAN, DOUBTFUL, expected_test(10**6, contamination=Contamination(2, 0.1, "extra"))])
def test_a_saved_average_belongs_to_its_data(tmp_path, test):
    fit, path = ssalt.fit(test, set_aside="auto"), tmp_path / "fit.json"
    fit.save(path)
    loaded = ssalt.load(path)
    assert (loaded, loaded.set_aside, loaded.faults) == (fit, "auto", fit.faults)
    assert loaded.mean_life(25, method="profile") == fit.mean_life(25, method="profile")
    stored = json.loads(path.read_text())
    stored["tests"][0]["failures"][0] += test.units // 50
    path.write_text(json.dumps(stored))
    with pytest.raises(InputError, match="edited"):
        ssalt.load(path)


@pytest.mark.parametrize(
    ("fault", "finding"),
    [
        # Of 2,000 units, 1,758 enter the third interval and 73.8 of those fail in it; of a group, that is 3.69%.
        (Contamination(2, 0.1, "extra"), "about 200 more failures than expected at time 20"),
        (Contamination(2, 0.2, "shock"), "about 340 more failures than expected at time 20"),
        (Contamination(2, 1, "late"), "about 74 fewer failures than expected at time 20"),
    ],
)
def test_a_plain_fit_is_told_what_went_wrong(fault, finding):
    test = expected_test(2000, contamination=fault)
    found = diagnose(ssalt.fit(test))
    assert (found.fault, found.finding, found.rival) == (BadInspection(2, fault.kind), finding, None)
    assert found.aside == ssalt.fit(test, set_aside=found.fault)
    assert finding in found.notes[0]
    assert diagnose(found.aside) is None


def test_clean_counts_and_exact_times_have_no_diagnosis():
    assert diagnose(ssalt.fit(CLEAN)) is None
    assert diagnose(ssalt.fit(ssalt.datasets.light_bulb_times())) is None


def test_a_wrong_distribution_does_not_pass_for_a_fault():
    test = expected_test(1000, theta=[0.004, 0.03, 1.8], distribution="weibull")
    assert diagnose(ssalt.fit(test)).rival.distribution == "weibull"
    with pytest.warns(SsaltWarning, match="A Weibull distribution explains these counts better"):
        ssalt.fit(test, set_aside="auto")


def test_a_fault_does_not_gain_on_a_wrong_distribution_as_the_units_grow():
    counts = ssalt.simulate(DESIGN, [0.003, 0.03, 0.97], 100_000, 30, 1, distribution="weibull")
    found = [diagnose(ssalt.fit(LifeTest(DESIGN, row[:-1], 100_000), 0)) for row in counts]
    blamed = [each.rival is None for each in found if each is not None]
    assert len(blamed) > 15
    assert np.mean(blamed) < 0.2


def test_a_wrong_relation_or_fixed_value_does_not_pass_for_a_fault():
    steps = Design([1, 2, 6], [30, 50], [15, 30, 40, 50, 55, 60])
    test = expected_test(2000, steps, [0.003, 1.8], relation="power")
    assert diagnose(ssalt.fit(test)).rival.relation == "power"
    assert "no parameter fixed" in diagnose(ssalt.fit(test, relation="power", fixed={"exponent": 1})).rival.text


def test_infant_mortality_that_a_falling_hazard_nearly_explains_is_told_as_both():
    found = diagnose(ssalt.fit(LifeTest(Design(None, [], [1, 2, 3, 4, 5]), [60, 13, 12, 12, 12], 200)))
    assert (found.fault, found.rival) == (BadInspection(0, "extra"), None)
    assert "A Weibull distribution explains these counts nearly as well" in found.notes[-1]


def test_a_diagnosis_imports_no_scipy():
    code = (
        "import sys, ssalt; from ssalt._core.diagnosis import diagnose\n"
        f"test = ssalt.LifeTest(ssalt.Design([35, 45], [25], {TIMES.tolist()}), {SPOILT.failures.tolist()}, 180)\n"
        "assert diagnose(ssalt.fit(test)) and ('scipy' not in sys.modules or ssalt.get_backend() != 'cpp')"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_two_faults_are_not_passed_off_as_one():
    counts = expected_test(2000).counts + np.array([0, 200, 0, 0, 0, 0, 200, 0, 0])
    assert "fits poorly even without it" in diagnose(ssalt.fit(LifeTest(DESIGN, counts[:-1], counts.sum()))).notes[-1]
