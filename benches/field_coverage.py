"""How often the bootstrap's 90% bands hold the truth, on logs simulated from a known model.

Run `python benches/field_coverage.py [LOGS]`.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from tqdm import tqdm

import wearline as wl
from harness import print_table

GENERATOR = np.array([[-1.0, 0.7, 0.3], [0.25, -0.5, 0.25], [1.5, 0.5, -2.0]])
RATES, THRESHOLD = np.array([1.0, 0.4, 3.0]), 8.0


def field_data(random, stays):
    """An event log, and 40 noisy readings of the wear along it."""
    leaving, states = -GENERATOR.diagonal(), [0]
    chances = np.cumsum(GENERATOR / leaving[:, None] + np.eye(3), axis=1)
    for draw in random.random(stays):
        states.append(int(np.searchsorted(chances[states[-1]], draw)))
    lengths = random.exponential(1 / leaving[states[:-1]])
    times, wear = np.r_[0, lengths.cumsum()], np.r_[0, (lengths * RATES[states[:-1]]).cumsum()]
    visits = np.linspace(0, times[-1], 40)
    readings = np.interp(visits, times, wear) + random.normal(0, 1.0, visits.size)
    log = wl.read_log(pd.DataFrame({"time": times, "state": states}), time="time", state="state")
    return log, pd.DataFrame({"time": visits, "wear": readings})


def covered(truth, seed, stays, fitted):
    log, inspections = field_data(np.random.default_rng([seed, stays]), stays)
    rates = wl.fit_rates(log, inspections) if fitted else None
    model = wl.WearModel(wl.MarkovEnvironment.fit(log), rates or RATES)
    study = {"times": [truth.median()], "quantiles": [0.1], "size": 99, "progress": False}
    bands = wl.bootstrap(model, log, THRESHOLD, rates=rates, seed=seed, **study)
    found = bands.quantile_band(0.1), bands.mean_band(), np.ravel(bands.cdf_band())
    values = truth.ppf(0.1), truth.mean(), 0.5
    return [low <= value <= high for (low, high), value in zip(found, values, strict=True)]


def main(logs=300):
    warnings.simplefilter("ignore", wl.DataWarning)
    truth, rows = wl.WearModel(wl.MarkovEnvironment(GENERATOR), RATES).lifetime(THRESHOLD), []
    for stays, fitted in ((100, False), (1000, False), (300, True)):
        hits = [covered(truth, seed, stays, fitted) for seed in tqdm(range(logs), disable=None)]
        shares = [f"{share:.0%}" for share in np.mean(hits, axis=0)]
        rows.append([stays, "fitted" if fitted else "known", *shares])
    print_table(["stays in the log", "rates", "B10", "mean", "CDF at the median"], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
