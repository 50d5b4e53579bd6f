"""Spares for a fleet, against simulating fleets in Numba: python benches/fleets.py.

The units have different wear and lognormal scatter, in a Markov environment of three states. The
simulation draws one dose a fleet and then each unit's lives in that dose. Its time is that of
750,000 fleets, at which the largest error of an empirical CDF is 1e-3 on average; with --quick it
draws a twentieth of them and scales the time.
"""

import sys
import time

import numba
import numpy as np
from scipy import stats

import wearline as wl
from harness import duration, extra_memory, print_table, ratio, threads

GENERATOR = np.array([[-0.06, 0.02, 0.04], [0.08, -0.17, 0.09], [0.43, 0.35, -0.78]])
RATES, THRESHOLD, SIGMA, TIME = np.array([0.25, 0.5, 2.0]), 10.0, 0.3, 30.0
SCATTER = stats.lognorm(SIGMA)
FLEETS, ROUNDS = 750_000, 5


def wears_of(size):
    return np.random.default_rng(size).uniform(0, 9, size)


def spares(wears, replace=True):
    """The whole job, from arrays."""
    model = wl.WearModel(wl.MarkovEnvironment(GENERATOR), RATES, scatter=SCATTER)
    count = wl.Fleet(model, THRESHOLD, wears, state=0).failures(TIME, replace)
    return count.ppf(0.95), count


@numba.njit(fastmath=True)
def simulated(wears, replace, fleets, onward, random):
    counts, rooms = np.zeros(fleets, np.int64), THRESHOLD - wears
    logs = np.log(rooms) / SIGMA
    for fleet in range(fleets):
        state, left, dose, count = 0, TIME, 0.0, 0
        while left > 0:
            stay = min(random.standard_exponential() / -GENERATOR[state, state], left)
            dose, left = dose + RATES[state] * stay, left - stay
            state = np.searchsorted(onward[state], random.random(), side="right")
        if replace:
            for room in rooms:
                end = room * np.exp(SIGMA * random.standard_normal())
                while end <= dose:
                    end += THRESHOLD * np.exp(SIGMA * random.standard_normal())
                    count += 1
        else:
            # Without replacement, logarithms spare the exponential.
            reach = np.log(dose) / SIGMA
            for log in logs:
                count += log + random.standard_normal() <= reach
        counts[fleet] = count
    return counts


def cpu_time(work, runs=1):
    """The least CPU seconds of so many runs, and the result."""
    best = np.inf
    for _ in range(runs):
        start = time.process_time()
        result = work()
        best = min(best, time.process_time() - start)
    return best, result


def against_numba(name, wears, replace, share):
    onward = np.maximum(GENERATOR, 0).cumsum(axis=1)
    onward, random = onward / onward[:, -1:], np.random.default_rng(0)
    simulated(wears, replace, 1, onward, random)
    fleets, ours, theirs, samples = int(FLEETS * share / ROUNDS), np.inf, np.inf, []
    for _ in range(ROUNDS):
        seconds, (stock, count) = cpu_time(lambda: spares(wears, replace), 5)
        ours = min(ours, seconds)
        seconds, sample = cpu_time(lambda: simulated(wears, replace, fleets, onward, random))
        theirs = min(theirs, seconds * FLEETS / fleets)
        samples.append(sample)
    shares = np.bincount(np.concatenate(samples)).cumsum() / (fleets * ROUNDS)
    miss = np.abs(count.cdf(np.arange(shares.size)) - shares).max()
    timings = duration(ours), duration(theirs), ratio(theirs / ours)
    return [name, f"{stock:,.0f}", *timings, f"{count.error:.0e}", f"{miss:.0e}"]


def scaling(size):
    wears = wears_of(size)
    seconds, (stock, count) = cpu_time(lambda: spares(wears), 5)
    setup = f"import fleets as f; f.spares([0]); work = lambda: f.spares(f.wears_of({size}))[0]"
    return [
        f"{size:,}",
        f"{stock:,.0f}",
        duration(seconds),
        extra_memory(setup),
        f"{count.error:.0e}",
    ]


def main():
    share = 0.05 if "--quick" in sys.argv else 1.0
    cases = [
        ("different wear, replaced", wears_of(1000), True),
        ("all new, replaced", np.zeros(1000), True),
        ("different wear, not replaced", wears_of(1000), False),
    ]
    with threads(1):
        header = ["1,000 units", "spares", "wearline", "Numba", "ratio", "our error", "its error"]
        print_table(header, (against_numba(*case, share) for case in cases))
        header = ["units", "spares", "time", "memory", "error"]
        print_table(header, map(scaling, (1000, 10_000, 100_000)))


if __name__ == "__main__":
    main()
