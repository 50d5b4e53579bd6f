"""Tables 1 and 2 of Kharoufeh and Sipe (2005), and each method's cost from 2 to 100 states."""

import warnings

import mpmath
import numpy as np
import scipy.linalg

import wearline as wl
from harness import best_time, duration, example_1, example_2, print_table, threads

SIMULATION = wl.MonteCarlo(10_000, 10, seed=0)
INVERSIONS = ["euler", "moorthy", "euler2d"]
TABLE_1 = np.add.outer([0.96, 1.44, 2.62], 0.02 * np.arange(10)).ravel()
TABLE_2 = np.add.outer([1.00, 1.52, 2.48], 0.04 * np.arange(10)).ravel()
SIZES = [2, 5, 10, 20, 50, 100]
TIMES = np.array([1.1, 1.3, 1.5, 1.8])


def model(generator, rates, initial):
    return wl.WearModel(wl.MarkovEnvironment(generator, initial), rates)


def redraw(title, arrays, times):
    unit = model(*arrays)
    exact = unit.lifetime(1.0).cdf(times)
    sample = unit.lifetime(1.0, method=SIMULATION)
    low, high = sample.confidence_interval(times)
    curves = [unit.lifetime(1.0, method=method).cdf(times) for method in INVERSIONS]
    curves = [sample.cdf(times), *curves, de_hoog(*arrays, times)]
    columns = zip(times, low, high, *curves, exact, strict=True)
    rows = [(f"{t:.2f}", *(f"{value:.6f}" for value in row)) for t, *row in columns]
    rows.append(("error", "", "", *(f"{np.abs(c - exact).max():.1e}" for c in curves), ""))
    header = ["95% from", "95% to", "monte_carlo", *INVERSIONS, "de Hoog", "exact"]
    print_table([f"{title}, t", *header], rows)


def de_hoog(generator, rates, initial, times):
    """mpmath's inversion, given the transform in double precision by SciPy's `expm`."""

    def transform(s):
        exponent = (generator - complex(s) * np.eye(rates.size)) / rates[:, None]
        return complex(initial @ scipy.linalg.expm(exponent).sum(axis=1)) / s

    with mpmath.workdps(12):
        return np.array([float(mpmath.invertlaplace(transform, t, method="dehoog")) for t in times])


def cost(method, size):
    arrays = (example_1() if size == 2 else example_2(size))[:3]

    def work():
        if method == "de Hoog":
            return de_hoog(*arrays, TIMES)
        options = SIMULATION if method == "monte_carlo" else method
        return model(*arrays).lifetime(1.0, method=options).cdf(TIMES)

    seconds, values = best_time(work, 0.1)
    return seconds, np.abs(values - model(*arrays).lifetime(1.0, tol=1e-11).cdf(TIMES)).max()


def main():
    with threads(1), warnings.catch_warnings(action="ignore", category=wl.AccuracyWarning):
        redraw("Table 1", example_1()[:3], TABLE_1)
        redraw("Table 2", example_2()[:3], TABLE_2)
        methods = ["auto", *INVERSIONS, "monte_carlo", "de Hoog"]
        costs = {method: [cost(method, size) for size in SIZES] for method in methods}
    sizes = [f"{size} states" for size in SIZES]
    rows = [(name, *(duration(seconds) for seconds, _ in row)) for name, row in costs.items()]
    print_table([f"time for {TIMES.size} points", *sizes], rows)
    rows = [(name, *(f"{error:.0e}" for _, error in row)) for name, row in costs.items()]
    print_table(["largest error", *sizes], rows)


if __name__ == "__main__":
    main()
