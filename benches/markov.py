"""The Markov lifetime beside the paper's Euler inversion on SciPy, from raw arrays to values."""

import numpy as np

import wearline as wl
from harness import (
    best_time,
    duration,
    example_1,
    example_2,
    extra_memory,
    peak_operations,
    print_table,
    ratio,
    scipy_euler,
    threads,
)
from wearline.wear.markov import MarkovDistribution

THRESHOLDS, TIMES = np.linspace(0.5, 1.5, 1000), np.linspace(0.4, 4.0, 1000)
HEADER = ["work", "wearline", "SciPy", "ratio", "our error", "SciPy's error"]


def build(generator, rates, initial):
    return wl.WearModel(wl.MarkovEnvironment(generator, initial), rates)


def truth(arrays, threshold, times):
    """By inversion along rays, a route that none of the timed calls takes."""
    return MarkovDistribution(tuple(arrays), True, threshold, "rays", 1e-11).cdf(times)


def curve_row(name, example):
    *arrays, times = example
    ours, values = best_time(lambda: build(*arrays).lifetime(1.0).cdf(times))
    theirs, peer = best_time(lambda: scipy_euler(*arrays, 1.0, times))
    exact = truth(arrays, 1.0, times)
    errors = [f"{np.abs(result - exact).max():.0e}" for result in (values, peer)]
    return name, duration(ours), duration(theirs), ratio(theirs / ours), *errors


def grid_row(arrays):
    ours, values = best_time(lambda: build(*arrays).cdf_grid(THRESHOLDS, TIMES))
    i, j = np.random.default_rng(0).integers(1000, size=(2, 200))
    theirs, peer = best_time(lambda: scipy_euler(*arrays, THRESHOLDS[i], TIMES[j]))
    exact = np.array([truth(arrays, x, t) for x, t in zip(THRESHOLDS[i], TIMES[j], strict=True)])
    ours, theirs = ours / values.size, theirs / peer.size
    errors = [f"{np.abs(result - exact).max():.0e}" for result in (values[i, j], peer)]
    name = "1,000 x 1,000 grid, 5 states, per value"
    return name, duration(ours), duration(theirs), ratio(theirs / ours), *errors


def grid():
    return build(*example_2()[:3]).cdf_grid(THRESHOLDS, TIMES)


def grid_operations(generator, rates, _):
    """Each row raises a polynomial a band, and evaluates two at each point of its support."""
    steps = THRESHOLDS * (-generator.diagonal() / rates).max()
    degrees, speeds = np.floor(steps + 9 * np.sqrt(steps) + 14), THRESHOLDS[:, None] / TIMES
    points = ((speeds > rates.min()) & (speeds <= rates.max())).sum(axis=1)
    return (2 * (rates.size - 1) * degrees**2 + 4 * points * degrees).sum()


def main():
    arrays = example_2()[:3]
    with threads(1):
        rows = [
            curve_row("example 1: 2 states, 94 times", example_1()),
            curve_row("example 2: 5 states, 54 times", example_2()),
            curve_row("41 dense states, 94 times", example_2(41)),
            grid_row(arrays),
        ]
    print_table(HEADER, rows)
    seconds = []
    for count in (1, 2):
        with threads(count):
            seconds.append(best_time(grid, 2.0)[0])
    rows = [("two threads against one", f"{seconds[0] / seconds[1]:.2f}x")]
    share = grid_operations(*arrays) / seconds[0] / peak_operations()
    rows.append(("share of one core's peak arithmetic", f"{share:.0%}"))
    rows.append(("peak memory beyond the output", extra_memory("from markov import grid as work")))
    print_table(["the same grid", "measured"], rows)


if __name__ == "__main__":
    main()
