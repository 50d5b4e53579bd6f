"""WearModel's own work: remaining life, wear, grids and validation."""

import numpy as np
import pandas as pd
import pytest

import wearline as wl
from support import fatigue_crack, markov_model, reference

CASES = {case["name"]: case for case in reference("markov")}
WEATHER = wl.MarkovEnvironment([[-1, 1], [3, -3]], states=["dry", "wet"])


def test_remaining_life_is_a_fresh_life_with_less_to_go():
    model = wl.WearModel(WEATHER, {"wet": 2.0, "dry": 0.5})
    started_wet = wl.WearModel(wl.MarkovEnvironment(WEATHER.generator, [0, 1]), [0.5, 2.0])
    times = np.linspace(0, 7, 30)
    remaining = model.lifetime(5.0, wear=2.0, state="wet")
    assert remaining.cdf(times).tolist() == started_wet.lifetime(3.0).cdf(times).tolist()
    assert model.lifetime(5.0, wear=5.0).mean() == 0


@pytest.mark.parametrize("name", CASES)
def test_wear_is_dual_to_the_lifetime(name):
    case = CASES[name]
    model = markov_model(case)
    for time, cdf in list(zip(case["times"], case["cdf"], strict=True))[::4]:
        assert model.wear(time).sf(case["threshold"]) == pytest.approx(cdf, rel=1e-6, abs=0)


def test_wear_has_the_stationary_mean_and_starts_where_told():
    model = wl.WearModel(WEATHER, [0.0, 2.0])
    wear, later = model.wear(10.0), model.wear(10.0, wear=0.1)
    assert wear.mean() == pytest.approx(5.0, rel=1e-13)
    assert wear.cdf(0) == pytest.approx(0.75 * np.exp(-10), rel=1e-12)
    assert later.cdf(0.1) == wear.cdf(0)
    assert later.moment(2) == pytest.approx(wear.var() + 5.1**2, rel=1e-12)
    assert model.wear(0).cdf([-1e-9, 0]).tolist() == [0, 1]


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("rows", [3, 60])
def test_grid_holds_the_reference_row(name, rows):
    case = CASES[name]
    thresholds = case["threshold"] * np.append(np.linspace(0.3, 1.2, rows - 1), 1.0)
    grid = markov_model(case).cdf_grid(thresholds, case["times"])
    assert grid.shape == (rows, len(case["times"]))
    np.testing.assert_allclose(grid[-1], case["cdf"], rtol=1e-6)
    np.testing.assert_allclose(grid[-1], case["cdf"], rtol=0, atol=1e-9)
    assert (np.diff(grid[:-1], axis=0) <= 1e-9).all()


def test_rows_and_columns_agree_at_atoms():
    model = fatigue_crack(0.1)
    thresholds = np.linspace(0.1, 3, 200)
    times = (thresholds[::10, None] / model.rates).ravel()
    times = np.concatenate([times, np.nextafter(times, 0)])
    by_rows = np.array([model.lifetime(x).cdf(times) for x in thresholds])
    by_columns = np.hstack([model.cdf_grid(thresholds, part) for part in np.split(times, 8)])
    np.testing.assert_allclose(by_columns, by_rows, atol=1e-12)


def test_grid_is_the_same_at_any_thread_count():
    model, levels = fatigue_crack(), np.linspace(0.1, 40, 120)
    grids = []
    for count in (1, 3):
        wl.set_threads(count)
        grids.append(model.cdf_grid(levels, 1.5 * levels))
    assert np.array_equal(*grids)


def test_grid_at_the_edges():
    model = markov_model(CASES["may stop wearing for good"])
    grid = model.cdf_grid([0, 3], [-1, 0, np.nan, np.inf])
    np.testing.assert_equal(grid, [[0, 1, np.nan, 1], [0, 0, np.nan, model.lifetime(3).mass]])
    assert model.cdf_grid([], [1, 2]).shape == (0, 2)
    assert model.cdf_grid([1], []).shape == (1, 0)


def test_rates_follow_the_labels_of_a_series():
    assert wl.WearModel(WEATHER, pd.Series({"wet": 2, "dry": 1})).rates.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: wl.WearModel(WEATHER, [1, -2]), r"rates\['wet'\] is -2"),
        (lambda m: wl.WearModel(WEATHER, [np.nan, 2]), r"rates\['dry'\] is nan"),
        (lambda m: wl.WearModel(WEATHER, [1, 2, 3]), "give 2 numbers"),
        (lambda m: wl.WearModel(WEATHER, {"dry": 1}), "nothing for state 'wet'"),
        (lambda m: wl.WearModel(WEATHER, {"dry": 1, "Wett": 2}), "did you mean 'wet'"),
        (lambda m: wl.WearModel([[0]], [1]), "give a MarkovEnvironment"),
        (lambda m: m.lifetime(-1), "threshold is -1"),
        (lambda m: m.lifetime(np.nan), "threshold is nan"),
        (lambda m: m.lifetime([1, 2]), "threshold must be one number"),
        (lambda m: m.lifetime(1, wear=2), "past the threshold"),
        (lambda m: m.lifetime(1, state="damp"), "unknown state 'damp'"),
        (lambda m: m.lifetime(1, age=2), "give state too"),
        (lambda m: m.lifetime(1, start=2), "SeasonalEnvironment only"),
        (lambda m: m.lifetime(1, method="furier"), "did you mean 'fourier'"),
        (lambda m: m.lifetime(1, tol=0), "tol is 0"),
        (lambda m: m.lifetime(1e200), "change the units"),
        (lambda m: m.wear(-1), "time is -1"),
        (lambda m: m.cdf_grid([1, -1], [1]), r"thresholds\[1\] is -1"),
        (lambda m: m.cdf_grid(np.ones(10**5), np.ones(10**5)), "size of the grid"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call(wl.WearModel(WEATHER, [1, 2]))
