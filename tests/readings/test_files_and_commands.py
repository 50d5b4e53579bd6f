import datetime
import json
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import wearline as wl
from readings_support import LAW, fit, weather
from support import EXAMPLES
from wearline.cli import main

SEATTLE = str(EXAMPLES / "seattle_weather.csv")
FLAGS = ["--time", "date", "--rate", "0.02", "--arrhenius", "temp_max=0.7+-0.02,25"]
UNCERTAIN = 0.02 * wl.Arrhenius("temp_max", stats.norm(0.7, 0.02), reference=25)
PECK = wl.Arrhenius("temp", stats.t(9, 0.7, 0.02), reference=25) * wl.PowerStress(
    "humidity", 2.7, reference=50
)


def run(capsys, *words):
    assert main([*map(str, words), "--format", "json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("rate", [PECK, "humidity", lambda rows: LAW(rows)])
def test_a_fitted_model_saves_and_loads_whole(rate, tmp_path):
    table = weather(4, per_day=2).drop([3, 40, 41])
    table["date"] = table.date.dt.tz_localize("UTC").dt.tz_convert("Europe/Berlin")
    model = fit(table, rate)
    threshold = 400 * model.log.history.rate.mean()
    model.save(tmp_path / "one.toml", threshold=threshold)
    (loaded := wl.load(tmp_path / "one.toml")).save(tmp_path / "two.toml")
    assert (tmp_path / "one.toml").read_text() == (tmp_path / "two.toml").read_text()
    assert (repr(loaded), loaded.log.gaps) == (repr(model), model.log.gaps)
    assert loaded.spread(tol=1e-3) == pytest.approx(model.spread(threshold, tol=1e-3))
    ours, theirs = (
        wl.backtest(one, one.log, threshold, refit=True, every=150) for one in (model, loaded)
    )
    assert np.r_[ours.lives, ours.medians] == pytest.approx(np.r_[theirs.lives, theirs.medians])


def test_a_rate_table_is_the_same_as_the_call():
    model = wl.WearModel.fit(SEATTLE, time="date", rate=UNCERTAIN)
    life = wl.load(EXAMPLES / "seattle_ageing.toml").lifetime()
    assert life.ppf([0.1, 0.9]) == pytest.approx(model.lifetime(20).ppf([0.1, 0.9]))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("coefficient = 0.02", 'coefficient = "2 * 0.01"', "real numbers"),
        ("coefficient = 0.02", 'formula = "exp(temp_max)"', "unknown key 'formula'"),
        ('column = "temp_max"', 'column = "temp_max + 1"', "no column is named"),
        ("[rate]", "[rates]\nwet = 1\n[rate]", "keep one"),
    ],
)
def test_a_rate_table_is_data(old, new, message, tmp_path):
    shutil.copy(SEATTLE, tmp_path)
    text = (EXAMPLES / "seattle_ageing.toml").read_text(encoding="utf-8").replace(old, new)
    (tmp_path / "model.toml").write_text(text, encoding="utf-8")
    with pytest.raises(wl.InputError, match=message):
        wl.load(tmp_path / "model.toml")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("energy = 0.7", "energy = 0.8", "has been changed"),
        ("steps = 1461", "steps = 9", "damaged"),
    ],
)
def test_edits_that_cannot_take_effect_are_refused(old, new, message, tmp_path):
    fit(weather(4)).save(path := tmp_path / "model.toml")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(wl.InputError, match=message):
        wl.load(path)


def test_from_a_weather_file_to_dates(capsys, tmp_path):
    options = ["--threshold", 20, "--start", "2027-04-01"]
    found = run(capsys, "lifetime", SEATTLE, *FLAGS, *options, "--save", tmp_path / "m.toml")
    life = wl.WearModel.fit(SEATTLE, time="date", rate=UNCERTAIN).lifetime(20, start="2027-04-01")
    assert found["B10"] == pytest.approx(life.ppf(0.1))
    date = pd.Timestamp("2027-04-01") + pd.Timedelta(days=found["B10"])
    assert found["B10_date"] == f"{date:%Y-%m-%d}"
    assert datetime.date.fromisoformat(found["table"]["date"][0]) < date.date()
    assert run(capsys, "lifetime", tmp_path / "m.toml", *options[2:]) == found


def test_the_backtest_command_says_how_it_tested(capsys):
    words = ["backtest", SEATTLE, *FLAGS, "--threshold", 1, "--every", 100]
    assert any("in sample" in note and "--refit" in note for note in run(capsys, *words)["notes"])
    found = run(capsys, *words, "--refit")
    assert found["refit"]
    assert not any("in sample" in note for note in found["notes"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "give a rate"),
        (FLAGS, "give --threshold"),
        (["--threshold", "1", "--arrhenius", "temp_max"], "COL=EV,REF"),
        (["--threshold", "1", "--rate", "2"], "needs --arrhenius"),
    ],
)
def test_bad_flags(words, message, capsys):
    assert main(["lifetime", SEATTLE, *words]) == 1
    assert message in capsys.readouterr().err
