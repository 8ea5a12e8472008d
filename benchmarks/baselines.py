"""What a user would write instead of ssalt, for the exponential at two stress levels. Neither has any safeguard."""

import numpy as np
from scipy.optimize import minimize

from ssalt import Design

ROWS_IN_CACHE = 2048


def _time_at_levels(design: Design) -> np.ndarray:
    """(level, interval)"""
    first = np.diff(np.minimum(design.inspections, design.change_times[0]), prepend=0)
    return np.array([first, np.diff(design.inspections, prepend=0) - first])


def scipy_slopes(design: Design, counts: np.ndarray, beta: float) -> np.ndarray:
    """BFGS on the two log rates, a row at a time."""
    elapsed = _time_at_levels(design).cumsum(axis=1)

    def divergence(log_rates: np.ndarray, shares: np.ndarray) -> float:
        survival = np.concatenate([[1], np.exp(-np.exp(log_rates) @ elapsed), [0]])
        pi = survival[:-1] - survival[1:]
        return pi**beta @ (pi - (1 + 1 / beta) * shares)

    start = np.full(2, -np.log(2 * design.inspections[-1]))
    found = np.array([minimize(divergence, start, args=(row / row.sum(),)).x for row in counts])
    return np.diff(found)[:, 0] / np.diff(design.stress)


def _newton_chunk(times: np.ndarray, counts: np.ndarray, beta: float) -> tuple[np.ndarray, np.ndarray]:
    """The difference of the log rates and its variance. Arrays are (cell, row), so sums run over whole rows."""
    units = counts.sum(axis=1)
    shares = np.ascontiguousarray(counts.T) / units
    rates = (times > 0) @ shares[:-1] / (times @ (1 - shares.cumsum(axis=0) + shares / 2)[:-1])
    elapsed = np.pad(times.cumsum(axis=1), ((0, 0), (1, 1)))[:, :, None]
    largest = 1.0
    while largest > 1e-5:
        low, high = elapsed[0] * rates[0], elapsed[1] * rates[1]
        survival = np.exp(-(low + high))
        survival[-1] = 0
        pi = survival[:-1] - survival[1:]
        by_low, by_high = survival * low, survival * high
        w_low, w_high = by_low[1:] - by_low[:-1], by_high[1:] - by_high[:-1]
        tilt = pi ** (beta - 1)
        pull = tilt * (pi - shares)
        stiff = tilt + (beta - 1) * pull / pi
        # Summing by parts moves the differences from three products onto one factor.
        drop = pull[:-1] - pull[1:]
        dot = lambda *factors: np.einsum(",".join(["jr"] * len(factors)) + "->r", *factors)  # noqa: E731
        g_low, g_high = dot(pull, w_low), dot(pull, w_high)
        h_low = dot(stiff, w_low, w_low) - dot(drop, by_low[1:-1], low[1:-1]) + g_low
        h_high = dot(stiff, w_high, w_high) - dot(drop, by_high[1:-1], high[1:-1]) + g_high
        h_cross = dot(stiff, w_low, w_high) - dot(drop, by_low[1:-1], high[1:-1])
        step = np.array([h_cross * g_high - h_high * g_low, h_cross * g_low - h_low * g_high])
        step /= h_low * h_high - h_cross**2
        rates, largest = rates * np.exp(step), np.abs(step).max()
    j_low, j_high, j_cross = dot(tilt, w_low, w_low), dot(tilt, w_high, w_high), dot(tilt, w_low, w_high)
    influence = tilt * ((j_low + j_cross) * w_high - (j_high + j_cross) * w_low) / (j_low * j_high - j_cross**2)
    return np.log(rates[1] / rates[0]), (dot(pi, influence, influence) - dot(pi, influence) ** 2) / units


def numpy_slopes(design: Design, counts: np.ndarray, beta: float) -> tuple[np.ndarray, np.ndarray]:
    """theta1 and its sandwich variance, by Newton's method on all rows at once."""
    times, gap = _time_at_levels(design), np.diff(design.stress)
    parts = [_newton_chunk(times, counts[k : k + ROWS_IN_CACHE], beta) for k in range(0, len(counts), ROWS_IN_CACHE)]
    slope, variance = np.concatenate(parts, axis=1)
    return slope / gap, variance / gap**2
