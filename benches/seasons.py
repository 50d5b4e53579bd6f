"""Lifetimes with seasons and shocks at 1,000 times, against simulating 100,000 lives."""

import numpy as np
from scipy import stats

import wearline as wl
from harness import best_time, duration, print_table, ratio, threads

PATHS = 100_000


def seasonal_weather(seasons, cycle, switches):
    """Five states, left about `switches` times a day, with a pull that turns with the cycle."""
    phases = 2 * np.pi * (np.arange(seasons)[:, None, None] / seasons + np.arange(5) / 5)
    generators = np.random.default_rng(0).uniform(0.5, 1.5, (5, 5)) * (1 + 0.8 * np.sin(phases))
    generators *= switches / 4 * (1 - np.eye(5))
    generators -= generators.sum(axis=2, keepdims=True) * np.eye(5)
    return wl.SeasonalEnvironment(generators, np.full(seasons, cycle / seasons))


def cases():
    rates, months = [0.6, 0.8, 1.5, 0.2, 0.4], seasonal_weather(12, 365.25, 0.4)
    hail = wl.Shocks(0.02, stats.lognorm(1.0, scale=3.0))
    yield "30 years, monthly seasons", wl.WearModel(months, rates), 7700.0
    yield "30 years, with shocks", wl.WearModel(months, rates, shocks=hail), 8700.0
    yield (
        "30 years, a switch a month",
        wl.WearModel(seasonal_weather(4, 365.25, 1 / 30), rates),
        7700.0,
    )
    yield "1 year, hourly seasons", wl.WearModel(seasonal_weather(24, 1.0, 4.0), rates), 255.0


def main():
    rows = []
    for name, model, threshold in cases():
        times = np.linspace(*model.lifetime(threshold).ppf([1e-4, 1 - 1e-4]), 1000)

        def curve(method, model=model, threshold=threshold, times=times):
            life = model.lifetime(threshold, method=method)
            return life.cdf(times), life.error

        with threads(1):
            ours, (values, error) = best_time(lambda: curve("auto"), 0.5)
            theirs, (simulated, _) = best_time(lambda: curve(wl.MonteCarlo(PATHS, seed=0)), 0.2)
        gap = np.abs(values - simulated).max()
        rows.append(
            [
                name,
                duration(ours),
                f"{error:.0e}",
                duration(theirs),
                f"{gap:.0e}",
                ratio(theirs / ours),
            ]
        )
    print_table(["life", "series", "error", "100,000 lives", "error", "speed-up"], rows)


if __name__ == "__main__":
    main()
