import json
import shlex

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import wearline as wl
from degradation_support import units
from support import EXAMPLES
from wearline.cli import main

CELLS = shlex.quote(str(EXAMPLES / "cell_inspections.csv"))


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, fails=False):
        status, printed = main(shlex.split(line)), capsys.readouterr()
        assert bool(status) == fails, printed.err
        return printed.err if fails else json.loads(printed.out) if "json" in line else printed.out

    return run


def test_a_table_alone_is_fitted_and_its_units_are_ranked(run):
    columns = "--time cycles --wear capacity --by cell"
    fit = run(f"fit {CELLS} {columns} --threshold 83 -o m.toml --format json")
    assert (fit["growth"], fit["direction"], fit["start"]) == ("power", "falling", 100)
    table = run(f"lifetime m.toml --inspections {CELLS} --times 500 --format json")["table"]
    assert table["B10"] == sorted(table["B10"])
    assert table["B10"][0] == 0 == 1 - table["failed_by_500"][0]
    unit = wl.load("m.toml").update(EXAMPLES / "cell_inspections.csv", unit=table["unit"][-1])
    assert table["median"][-1] == pytest.approx(unit.lifetime().median())
    assert "for a log give --state" in run(f"fit {CELLS} --time cycles", fails=True)
    assert "does not apply" in run(f"lifetime m.toml --inspections {CELLS} --wear 90", fails=True)


def test_an_oven_test_gives_the_energy(run):
    heat = np.resize([60.0, 80.0, 100.0], 12)
    rates = 0.05 * wl.Arrhenius("temp", 0.6, reference=25)({"temp": heat})
    table = units(1, 12, rate=rates[:, None], scatter=0.1)
    table.assign(temp=heat[table.unit]).to_csv("ovens.csv", index=False)
    found = run("fit ovens.csv --arrhenius temp=25 --format json")["table"]
    assert found["value"][found["parameter"].index("energy(temp)")] == pytest.approx(0.6, rel=0.1)


def test_dated_units_of_a_typed_model_are_ranked_by_the_calendar(run):
    weather = wl.MarkovEnvironment([[-1, 1], [1, -1]], states=["dry", "wet"], time_unit="days")
    wl.WearModel(weather, [1, 1], scatter=stats.lognorm(0.3)).save("m.toml", threshold=100)
    days = pd.date_range("2024-01-01", periods=100)
    pd.DataFrame({"time": days, "sky": np.resize(["dry", "wet"], 100)}).to_csv(
        "log.csv", index=False
    )
    seen = {"unit": ["=late", "early"], "time": days[[80, 20]], "wear": [80, 25]}
    pd.DataFrame(seen).to_csv("seen.csv", index=False)
    line = "lifetime m.toml --inspections seen.csv --since 2024-01-01 --log log.csv --log-state sky"
    table = run(f"{line} --format json")["table"]
    assert (table["unit"], table["median"]) == (["early", "=late"], pytest.approx([60, 20]))
    assert "\n'=late," in run(f"{line} --format csv")
