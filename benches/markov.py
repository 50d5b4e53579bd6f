"""The Markov lifetime beside the paper's Euler inversion on SciPy, from raw arrays to values."""

import subprocess
import sys

import numpy as np
from harness import (
    best_time,
    duration,
    example_1,
    example_2,
    print_table,
    ratio,
    scipy_euler,
    threads,
)

import wearline as wl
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
    ours, grid = best_time(lambda: build(*arrays).cdf_grid(THRESHOLDS, TIMES))
    i, j = np.random.default_rng(0).integers(1000, size=(2, 200))
    theirs, peer = best_time(lambda: scipy_euler(*arrays, THRESHOLDS[i], TIMES[j]))
    exact = np.array([truth(arrays, x, t) for x, t in zip(THRESHOLDS[i], TIMES[j], strict=True)])
    ours, theirs = ours / grid.size, theirs / peer.size
    errors = [f"{np.abs(result - exact).max():.0e}" for result in (grid[i, j], peer)]
    name = "1,000 x 1,000 grid, 5 states, per value"
    return name, duration(ours), duration(theirs), ratio(theirs / ours), *errors


def grid_memory():
    """Megabytes at the peak beyond the output, in a fresh process (Linux)."""
    program = """if True:
        import markov as m
        def kilobytes(key):
            return next(int(row.split()[1]) for row in open("/proc/self/status") if key in row)
        model = m.build(*m.example_2()[:3])
        before = kilobytes("VmRSS")
        grid = model.cdf_grid(m.THRESHOLDS, m.TIMES)
        print((1024 * (kilobytes("VmHWM") - before) - grid.nbytes) / 1e6)
    """
    return float(subprocess.check_output([sys.executable, "-c", program], cwd=sys.path[0]))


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
            seconds.append(best_time(lambda: build(*arrays).cdf_grid(THRESHOLDS, TIMES), 2.0)[0])
    rows = [("two threads against one", f"{seconds[0] / seconds[1]:.2f}x")]
    if sys.platform == "linux":
        rows.append(("peak memory beyond the output", f"{grid_memory():.1f} MB"))
    print_table(["the same grid", "measured"], rows)


if __name__ == "__main__":
    main()
