"""Lives with scatter against a quadrature of plain lives: python benches/mixing_sweep.py [N].

Each of N seeded models has a random chain, with or without seasons and shocks, and one of ten laws
of scatter. The reference integrates plain lives over that law, in pieces between the kinks.
"""

import sys
import time
import warnings

import numpy as np
from scipy import stats

import wearline as wl

LAWS = {
    "lognormal 0.2": stats.lognorm(0.2),
    "lognormal 0.002": stats.lognorm(0.002),
    "lognormal 1": stats.lognorm(1.0),
    "uniform": stats.uniform(0.7, 0.6),
    "triangular": stats.triang(0.3, 0.5, 1.0),
    "gamma 3": stats.gamma(3, scale=1 / 3),
    "Weibull 6": stats.weibull_min(6),
    "U-shaped": stats.beta(0.5, 0.5, 0.6, 0.8),
    "exponential": stats.expon(),
    "truncated normal": stats.truncnorm(-2, 3, 1, 0.1),
}


def random_case(seed):
    """A plain model and a threshold."""
    rng = np.random.default_rng(seed)
    states, seasons = rng.integers(2, 7), rng.choice([1, 1, 4])
    moves = rng.random((seasons, states, states)) * (1 - np.eye(states))
    generators = moves - np.eye(states) * moves.sum(axis=2, keepdims=True)
    rates = rng.random(states) + 0.05
    rates[0] *= rng.random() > 0.25
    threshold = 10 ** rng.uniform(-0.7, 2.5)
    shocks = wl.Shocks(0.2, stats.gamma(2, scale=0.3)) if rng.random() < 0.25 else None
    if seasons == 1:
        return wl.WearModel(wl.MarkovEnvironment(generators[0]), rates, shocks=shocks), threshold
    environment = wl.SeasonalEnvironment(generators, rng.uniform(1, 8, seasons))
    return wl.WearModel(environment, rates, shocks=shocks), threshold


def by_quadrature(plain, law, threshold, t, cells=24):
    """P(T ≤ t), over the quantiles of the factor, in cells that shrink toward each rough point."""
    wears = np.r_[plain.rates.ravel() * t, plain.wear(t).ppf([1e-9, 1e-3, 0.2, 0.8, 0.999])]
    rough = np.r_[law.cdf(threshold / wears[wears > 0]), law.cdf([0.8]), np.linspace(0, 1, cells)]
    tails = 10.0 ** -np.arange(1.5, 10, 0.5)
    edges = np.unique(np.r_[rough, tails, 1 - tails].round(13))
    nodes, weights = np.polynomial.legendre.leggauss(10)
    half = np.diff(edges)[:, None] / 2
    levels = (edges[:-1, None] + half * (1 + nodes)).ravel()
    values = plain.cdf_grid(threshold / law.ppf(levels), [t])[:, 0]
    return values @ (half * weights).ravel()


def trial(seed):
    (plain, threshold), name = random_case(seed), list(LAWS)[seed % len(LAWS)]
    model = wl.WearModel(plain.environment, plain.rates, shocks=plain.shocks, scatter=LAWS[name])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        started = time.process_time()
        life = model.lifetime(threshold)
        times = life.ppf([0.003, 0.2, 0.5, 0.8, 0.997])
        values, _ = life.cdf(times), life.mean()
        seconds = time.process_time() - started
    with warnings.catch_warnings(action="ignore"):
        exact = [by_quadrature(plain, LAWS[name], threshold, t) for t in times]
    return name, np.abs(values - exact).max(), life.error, bool(caught), seconds


def main(count):
    from harness import print_table

    wl.set_threads(1)
    trials, rows = [trial(seed) for seed in range(count)], []
    for name in LAWS:
        _, misses, errors, warned, seconds = zip(*(t for t in trials if t[0] == name), strict=True)
        beyond = np.greater(misses, errors).sum()
        figures = f"{max(misses):.0e}", beyond, sum(warned), f"{1e3 * np.median(seconds):.0f} ms"
        rows.append([name, *map(str, figures), f"{1e3 * max(seconds):.0f} ms"])
    print_table(["law", "worst miss", "beyond its error", "warned", "median", "slowest"], rows)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
