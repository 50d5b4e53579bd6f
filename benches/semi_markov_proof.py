"""Both experiments of Kharoufeh, Solo and Ulukus (2010), on 1,000 random scenarios each.

(a) Their way: fit a log of length 10,000, solve the surrogate, and apply their KS test on 100
points to 20,000 simulated lives. (b) With the laws known: the default method against 200,000 lives.
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import stats
from tqdm import tqdm

import wearline as wl
from harness import print_table
from wearline.environments.log import CENSORED, Stays

KS_LIMIT = 1.36 / np.sqrt(100)


def scenario(experiment, rng):
    """The model and the threshold, by the paper's Tables 2 and 4."""

    def weibull(low, high):
        return stats.weibull_min(rng.uniform(low, high), scale=rng.uniform(low, high))

    def beta(low, high):
        return stats.beta(*rng.uniform(low, high, 2))

    if experiment == "turbine":
        laws, fastest, threshold = [beta(1, 5), beta(1, 5), weibull(0.5, 6), weibull(0.5, 6)], 5, 20
    else:
        laws = [weibull(1, 3), beta(0.1, 3.1), weibull(1, 3), beta(0.1, 3.1)]
        laws.append(stats.gamma(rng.uniform(0.1, 2.1), scale=rng.uniform(0.1, 2.1)))
        fastest, threshold = 2, 5
    moves = rng.random((len(laws), len(laws))) * (1 - np.eye(len(laws)))
    environment = wl.SemiMarkovEnvironment(moves / moves.sum(axis=1, keepdims=True), laws, 0)
    return wl.WearModel(environment, rng.uniform(0, fastest, len(laws))), threshold


def observe(environment, length, rng):
    """A log of the environment, drawn with NumPy and SciPy alone."""
    means = np.array([law.mean() for law in environment.holding])
    long_run = np.linalg.matrix_power((np.eye(means.size) + environment.transitions) / 2, 256)[0]
    count = int(1.2 * length / (long_run @ means)) + 100
    choices = [rng.choice(means.size, count, p=row).tolist() for row in environment.transitions]
    states = [0]
    for step in range(count - 1):
        states.append(choices[states[-1]][step])
    states, durations = np.array(states), np.empty(count)
    for state, law in enumerate(environment.holding):
        durations[states == state] = law.rvs(np.count_nonzero(states == state), random_state=rng)
    starts = np.cumsum(durations) - durations
    states, durations, starts = (column[starts < length] for column in (states, durations, starts))
    durations = np.minimum(durations, length - starts)
    following, entered = np.append(states[1:], CENSORED), np.arange(states.size) > 0
    return wl.EnvironmentLog(
        environment.states, Stays(0 * states, states, starts, durations, following, entered)
    )


def distance(life, lives):
    """The largest gap to the simulated CDF on 100 points across its range."""
    lives = np.sort(lives)
    times = np.linspace(*np.quantile(lives, [0.0005, 0.9995]), 102)[1:-1]
    return np.abs(life.cdf(times) - np.searchsorted(lives, times, "right") / lives.size).max()


def run(task):
    experiment, seed = task
    wl.set_threads(1)
    rng = np.random.default_rng([seed, experiment == "turbine"])
    model, threshold = scenario(experiment, rng)
    lives = model.simulate(threshold, 200_000, seed=seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        direct, warned = distance(model.lifetime(threshold), lives), bool(caught)
        fitted = wl.SemiMarkovEnvironment.fit(observe(model.environment, 10_000, rng), initial=0)
        surrogate = wl.WearModel(fitted, model.rates).to_markov().lifetime(threshold, tol=1e-3)
        return distance(surrogate, lives[:20_000]), direct, warned, surrogate.error


def spread(errors):
    return " / ".join(f"{value:.4f}" for value in np.quantile(errors, [0.5, 0.99, 1]))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", type=int, default=1000)
    count, rows = parser.parse_args().scenarios, []
    for experiment in ("turbine", "coating"):
        with ProcessPoolExecutor() as pool:
            results = pool.map(run, [(experiment, seed) for seed in range(count)], chunksize=5)
            fitted, direct, warned, stated = np.array(list(tqdm(results, experiment, count))).T
        lost = np.count_nonzero(~(np.isfinite(fitted) & (stated < 0.01)))
        silent = np.count_nonzero((direct > 0.005) & (warned == 0))
        rows.append([experiment, (fitted <= KS_LIMIT).sum(), lost, spread(fitted)])
        rows[-1] += [(direct <= 0.005).sum(), int(warned.sum()), silent, spread(direct)]
        print(
            f"worst seeds of {experiment}: (a)",
            np.argsort(-fitted)[:3],
            "(b)",
            np.argsort(-direct)[:3],
        )
    errors = "median / 99% / worst"
    header = ["experiment", "(a) pass", "(a) lost", f"(a) {errors}", "(b) within 0.005"]
    print_table([*header, "(b) warned", "(b) off with no warning", f"(b) {errors}"], rows)


if __name__ == "__main__":
    main()
