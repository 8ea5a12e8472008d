"""The core's own elementary functions against mpmath, on every instruction set."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

core = pytest.importorskip("ssalt._backends._core", reason="built without the C++ core")
pytestmark = pytest.mark.parametrize("instruction_set", core.instruction_sets())

RNG = np.random.default_rng(0)
NEAR_ZERO = 10.0 ** RNG.uniform(-300, 0, 500) * RNG.choice([-1, 1], 500)
CASES = {
    "exp": (mp.exp, np.r_[RNG.uniform(-707, 709.78, 3000), NEAR_ZERO, 700, 709.782712893], 2),
    "exp2": (lambda y: 2**y, -np.r_[RNG.uniform(0, 1021, 3000), np.abs(NEAR_ZERO)], 4),
    "expm1": (mp.expm1, np.r_[RNG.uniform(-800, 709, 1000), RNG.uniform(-2, 2, 2000), NEAR_ZERO], 3),
    "log": (mp.log, np.r_[10.0 ** RNG.uniform(-323, 308, 2000), RNG.uniform(0.5, 2, 2000), 5e-324, 1.797e308], 2),
    "log1p": (mp.log1p, np.r_[NEAR_ZERO, RNG.uniform(-1, 3, 2000)], 3),
    "mills_ratio": (
        lambda z: mp.ncdf(-z) / mp.npdf(z),
        np.r_[0, RNG.uniform(0, 40, 1500), 10.0 ** RNG.uniform(1, 9, 200)],
        6,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_accuracy(instruction_set, name):
    exact, values, last_places = CASES[name]
    with mp.workdps(50):
        expected = [float(exact(mp.mpf(value))) for value in values]
    assert_allclose(core.vector_math(instruction_set, name, values), expected, rtol=last_places * 2.0**-52, atol=0)


def test_overflow_underflow_and_nan(instruction_set):
    inf, nan = np.inf, np.nan
    for name, values, expected in [
        ("exp", [709.79, 1e300, inf, -709, -1e300, -inf, nan, 0], [inf, inf, inf, 0, 0, 0, nan, 1]),
        ("exp2", [-1023, -1e300, -inf, nan], [0, 0, 0, nan]),
        ("expm1", [-inf, -1e300, nan, 0], [-1, -1, nan, 0]),
        ("log", [0, -0.0, -1, -inf, inf, nan, 1], [-inf, -inf, nan, nan, inf, nan, 0]),
        ("log1p", [nan, 0], [nan, 0]),
        ("mills_ratio", [nan], [nan]),
    ]:
        assert_array_equal(core.vector_math(instruction_set, name, np.array(values, dtype=float)), expected)
