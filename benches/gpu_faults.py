"""Predicted against observed failures of a 400-server GPU cluster.

Usage: python benches/gpu_faults.py FOLDER, where FOLDER holds gpu_server_faults.csv.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import wearline as wl
from harness import print_table

SERVERS, DAYS = 400, 349


def main(folder):
    events = pd.read_csv(Path(folder) / "gpu_server_faults.csv").sort_values("event_time")
    starts = events.event_time[events.event_type == "fault_start"].to_numpy()
    days = np.array([30, 90, 175, 260, DAYS])
    rows = [["observed", *starts.searchsorted(days, "right"), ""]]
    columns = {"time": "event_time", "state": "event_type", "down": "fault_start", "by": "node_id"}
    for until, law in [(DAYS, "auto"), (DAYS, "exponential"), (175, "auto"), (175, "exponential")]:
        system = wl.RepairableSystem.fit(events, **columns, units=SERVERS, until=until, up_law=law)
        predicted = SERVERS * system.expected_failures(days)
        rows.append([f"fitted to day {until}, {law}", *predicted.round().astype(int), system])
    print_table(["failures by day", *map(str, days), "laws"], rows)


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) == 2 else sys.exit(__doc__)
