import io
import json
import shlex

import numpy as np
import pandas as pd
import pytest

import wearline as wl
from support import fatigue_crack
from wearline.cli import COMMANDS, main

CRACK = "examples/fatigue_crack.toml"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs a command in a folder that has the examples, and gives its output or its error."""
    monkeypatch.chdir(tmp_path)

    def run(line, fails=False):
        status, printed = main(shlex.split(line)), capsys.readouterr()
        assert bool(status) == fails, printed.err
        return printed.err if fails else printed.out

    run("examples")
    return run


def test_the_coating_forecast_agrees_with_simulation(run, tmp_path):
    result = json.loads(run("lifetime examples/coating.toml --format json --plot life.png"))
    lives = wl.load("examples/coating.toml").simulate(100, 10_000, seed=0)
    assert result["B10"] == pytest.approx(np.quantile(lives, 0.1), abs=3)
    assert result["mean"] == pytest.approx(lives.mean(), abs=2)
    assert (tmp_path / "life.png").read_bytes().startswith(b"\x89PNG")
    assert "90% band" in run("lifetime examples/coating.toml --bootstrap 20")


def test_remaining_life_as_csv(run):
    printed = run(f"lifetime {CRACK} --wear 0.4 --state 'Low load' --times 1:2:3 --format csv")
    expected = fatigue_crack().lifetime(1, wear=0.4, state=1).cdf([1, 1.5, 2])
    np.testing.assert_allclose(pd.read_csv(io.StringIO(printed)).cdf, expected, atol=1e-12)


def test_grids(run):
    for name in ("grid.npy", "grid.csv"):
        run(f"grid {CRACK} --thresholds 0.5 1 --times 1,1.5,2 -o {name}")
    expected = fatigue_crack().cdf_grid([0.5, 1], [1, 1.5, 2])
    np.testing.assert_allclose(np.load("grid.npy"), expected, atol=1e-12)
    np.testing.assert_allclose(pd.read_csv("grid.csv", index_col=0), expected, atol=1e-12)


def test_fit_prints_gaps_and_saves(run, tmp_path):
    (tmp_path / "log.csv").write_text("t,s\n0,=A1\n1,=A1\n2,b\n3,b\n7,b\n8,=A1\n")
    fit = "fit log.csv --time t --state s"
    assert "4 to 7 (no rows)" in run(f"{fit} -o bare.toml")
    assert json.loads(run(f"{fit} --format json"))["generator"] == [
        [-1 / 3, 1 / 3],
        [1 / 3, -1 / 3],
    ]
    assert "\n'=A1," in run(f"{fit} --format csv")
    assert wl.load("bare.toml").states == ("=A1", "b")
    assert "no [rates]" in run("lifetime bare.toml", fails=True)
    run(f"{fit} --rates =A1=2 b=2 --threshold 6 -o model.toml")
    assert wl.load("model.toml").lifetime().mean() == pytest.approx(3)


@pytest.mark.parametrize("options", ["--seasons month", "--holding moments"])
def test_fit_other_environments_with_inspections(options, run):
    run(
        f"fit examples/seattle_weather.csv --time date --bins precipitation=0.1 {options} "
        "--bins temp_max=15 -o m.toml "
        "--inspections examples/coating_inspections.csv --wear thickness --inspection-by panel"
    )
    np.testing.assert_allclose(wl.load("m.toml").rates, [0.02, 0.06, 0.1, 0.25], atol=0.02)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("lifetim", "did you mean 'lifetime'"),
        ("lifetime absent.toml", "absent.toml: No such file"),
        (f"lifetime {CRACK} --plot absent/life.png", "absent/life.png: No such file"),
        (f"lifetime {CRACK} --state hi", "unknown state 'hi'"),
        (f"grid {CRACK} --times 1:2", "FIRST:LAST:COUNT"),
        ("fit log.csv --time t --state s", "--dayfirst or --monthfirst"),
        ("fit log.csv --time t --state s -o log.csv", "overwrite the data"),
    ],
)
def test_errors_are_one_line(line, message, run, tmp_path):
    (tmp_path / "log.csv").write_text("t,s\n1/2/2024,a\n1/3/2024,b\n")
    [error] = run(line, fails=True).splitlines()
    assert message in error


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_has_examples(command, run):
    assert f"  wearline {command}" in run(f"{command} --help")


def test_examples_keep_a_users_changes(run, tmp_path):
    (tmp_path / CRACK).write_text("mine")
    assert "is kept" in run("examples")
    assert (tmp_path / CRACK).read_text() == "mine"
    run("examples --force")
    assert wl.load(CRACK).threshold == 1
