"""Wear rates from NIST's outdoor coating data, with each group of specimens left out in turn.

Run `python benches/field_rates.py FOLDER`. The folder holds nist_coating_env.csv and
nist_coating_damage.csv: `Coatingenv` and `Coatingout` of the R package SPREDA, saved as CSV.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import nnls

import wearline as wl
from harness import print_table


def plain_least_squares(weather, damage, edges):
    """Non-negative least squares of the damage on the days so far in each band."""
    bands = pd.get_dummies(np.searchsorted(edges, weather.UV, side="right")).astype(float)
    days = bands.groupby(weather.SPEC_NUM).cumsum().set_index([weather.SPEC_NUM, weather.TIME])
    last = damage.SPEC_NUM.map(weather.groupby("SPEC_NUM").TIME.max())
    design = days.loc[list(zip(damage.SPEC_NUM, np.minimum(damage.TIME, last), strict=True))]
    return nnls(design.to_numpy(), -damage.DAMAGE_Y.to_numpy())[0]


def left_out_errors(weather, damage, edges):
    """The root mean square error of the final damage: ours, and that of plain least squares."""
    states = {"bins": {"UV": edges}} if len(edges) else {"state": "SITE"}
    source = weather.assign(SITE="outdoors")
    log = wl.read_log(source, time="TIME", by="SPEC_NUM", stamp="end", **states)
    errors = []
    for group, held in damage.groupby("GROUP"):
        rest = damage[group != damage.GROUP]
        fit = wl.fit_rates(log, rest, time="TIME", wear="DAMAGE_Y", by="SPEC_NUM")
        plain = plain_least_squares(weather, rest, edges)
        for row in held.sort_values("TIME").groupby("SPEC_NUM").tail(1).itertuples():
            uv = weather.UV[(weather.SPEC_NUM == row.SPEC_NUM) & (weather.TIME <= row.TIME)]
            theirs = plain[np.searchsorted(edges, uv, side="right")].sum()
            errors.append(
                np.array([fit.predict(log, row.TIME, row.SPEC_NUM), theirs]) + row.DAMAGE_Y
            )
    return np.sqrt(np.mean(np.square(errors), axis=0))


def main(folder):
    weather, damage = (
        pd.read_csv(Path(folder) / f"nist_coating_{n}.csv") for n in ("env", "damage")
    )
    cases = {
        "four UV bands, cut at the quartiles": weather.UV.quantile([0.25, 0.5, 0.75]).to_numpy(),
        "four UV bands, cut at 10, 20, 30": [10, 20, 30],
        "four UV bands, cut at 15, 30, 45": [15, 30, 45],
        "one constant rate": [],
    }
    # A few last inspections come a day after the weather record ends.
    warnings.filterwarnings("ignore", "the log misses", wl.DataWarning)
    rows = [
        [name, *(f"{error:.3f}" for error in left_out_errors(weather, damage, edges))]
        for name, edges in cases.items()
    ]
    print_table(["states", "fit_rates", "plain non-negative least squares"], rows)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
