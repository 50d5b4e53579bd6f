"""Coverage of the 90% interval on Seattle's weather: python benches/backtest_seattle.py FOLDER.

FOLDER holds seattle-weather.csv from the vega-datasets repository. The wear rates are made up.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import wearline as wl
from harness import print_table

RATES = {"drizzle": 0.6, "rain": 0.8, "sun": 1.5, "snow": 0.2, "fog": 0.4}


def model_of(log, seasons):
    rates = {state: RATES[state] for state in log.states}
    if seasons is None:
        return wl.WearModel(wl.MarkovEnvironment.fit(log), rates)
    return wl.WearModel(wl.SeasonalEnvironment.fit(log, seasons), rates)


def held_out_coverage(days, seasons, threshold):
    """Each year's starts, forecast by a model that was fitted without that year."""
    log, inside = wl.read_log(days, time="date", state="weather"), []
    for year in days.date.dt.year.unique():
        rest = wl.read_log(days[days.date.dt.year != year], time="date", state="weather")
        result = wl.backtest(model_of(rest, seasons), log, threshold)
        low, high = result.interval(0.9)
        starts_in = days.date.dt.year.to_numpy()[result.starts.round().astype(int)] == year
        inside.append(((low <= result.lives) & (result.lives <= high))[starts_in])
    return np.concatenate(inside).mean()


def main(folder):
    days = pd.read_csv(Path(folder) / "seattle-weather.csv", parse_dates=["date"])
    log, rows = wl.read_log(days, time="date", state="weather"), []
    for threshold in (30, 100, 365):
        row = [threshold, wl.backtest(model_of(log, None), log, threshold).independent_lives]
        for seasons in (None, "quarter", "month"):
            fitted = wl.backtest(model_of(log, seasons), log, threshold).coverage(0.9)
            row.append(f"{fitted:.2f} ({held_out_coverage(days, seasons, threshold):.2f})")
        rows.append(row)
    print("Coverage with all years in the fit (and with each year left out).\n")
    print_table(["threshold", "independent lives", "no seasons", "quarters", "months"], rows)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) == 2 else sys.exit(__doc__))
