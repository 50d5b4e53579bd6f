"""The Markov lifetime beside the paper's Euler inversion on SciPy and on JAX, from raw arrays."""

import functools

import numpy as np

import jax_peer
import wearline as wl
from harness import (
    best_time,
    duration,
    example_1,
    example_2,
    extra_memory,
    peak_operations,
    print_table,
    race,
    ratio,
    scipy_euler,
    threads,
)
from wearline.wear.markov import MarkovDistribution

THRESHOLDS, TIMES = np.linspace(0.5, 1.5, 1000), np.linspace(0.4, 4.0, 1000)
HEADER = ["work", "wearline", "SciPy", "JAX", "over SciPy", "over the faster"]
HEADER += ["our error", "SciPy's", "JAX's"]


def build(generator, rates, initial):
    return wl.WearModel(wl.MarkovEnvironment(generator, initial), rates)


def truth(arrays, threshold, times):
    """By inversion along rays, a route that none of the timed calls takes."""
    return MarkovDistribution(tuple(arrays), True, threshold, "rays", 1e-11).cdf(times)


def row(name, ours, arrays, thresholds, times, cells=(), rounds=30):
    """The peers compute only the `cells` of our result, and the times are then for one value."""
    peer = functools.partial(scipy_euler, *arrays, thresholds, times)
    tuned = []

    def by_jax(matrices):
        if not tuned:
            tuned.append(jax_peer.tuned_for(matrices))
        return tuned[0](matrices)

    seconds, values = race({"ours": ours, "SciPy": peer, "JAX": lambda: peer(by_jax)}, rounds)
    if cells:
        seconds = {side: spent / values[side].size for side, spent in seconds.items()}
    values["ours"] = values["ours"][cells]
    if cells:
        exact = np.array([truth(arrays, x, t) for x, t in zip(thresholds, times, strict=True)])
    else:
        exact = truth(arrays, thresholds, times)
    own, *others = seconds.values()
    errors = [f"{np.abs(result - exact).max():.0e}" for result in values.values()]
    ratios = ratio(others[0] / own), ratio(min(others) / own)
    return name, *map(duration, seconds.values()), *ratios, *errors


def curve_row(name, example, rounds=30):
    *arrays, times = example
    return row(
        name, lambda: build(*arrays).lifetime(1.0).cdf(times), arrays, 1.0, times, (), rounds
    )


def grid_row(arrays):
    i, j = np.random.default_rng(0).integers(1000, size=(2, 200))
    return row(
        "1,000 x 1,000 grid, 5 states, per value", grid, arrays, THRESHOLDS[i], TIMES[j], (i, j)
    )


def grid():
    return build(*example_2()[:3]).cdf_grid(THRESHOLDS, TIMES)


def grid_operations(generator, rates, _):
    """Each row raises a polynomial a band and one more, and evaluates one at each inner point.

    Their degree is about Chernoff's bound on the steps in a life.
    """
    pace, tilts = -generator.diagonal().min(), np.geomspace(1, 1000, 50)
    step = (pace * np.eye(rates.size) + generator) / (pace + np.outer(tilts, rates))[:, :, None]
    falls = -np.log(np.abs(np.linalg.eigvals(step)).max(axis=1))
    degrees, speeds = (
        ((np.outer(THRESHOLDS, tilts) + 30) / falls).min(axis=1),
        THRESHOLDS[:, None] / TIMES,
    )
    points = ((speeds > rates.min()) & (speeds <= rates.max())).sum(axis=1)
    return (3 * rates.size * degrees**2 + 2 * points * degrees).sum()


def main():
    arrays = example_2()[:3]
    with threads(1):
        rows = [
            curve_row("example 1: 2 states, 94 times", example_1()),
            curve_row("example 2: 5 states, 54 times", example_2()),
            curve_row("41 dense states, 94 times", example_2(41), rounds=4),
            grid_row(arrays),
        ]
    print_table(HEADER, rows)
    seconds = [np.inf, np.inf]
    for count in [1, 2] * 40:
        with threads(count):
            seconds[count - 1] = min(seconds[count - 1], best_time(grid, 0.1)[0])
    rows = [("two threads against one", f"{seconds[0] / seconds[1]:.2f}x")]
    share = grid_operations(*arrays) / seconds[0] / peak_operations()
    rows.append(("share of one core's peak arithmetic", f"{share:.0%}"))
    rows.append(("peak memory beyond the output", extra_memory("from markov import grid as work")))
    print_table(["the same grid", "measured"], rows)


if __name__ == "__main__":
    main()
