import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import wearline as wl
from degradation_support import holds, units, with_starts
from wearline._core import fitting


def test_the_filter_gives_the_density_of_the_normal_model():
    """Against the joint normal law of the readings, written out as one matrix."""
    times, wear = np.array([0, 1, 2.5, 4.0]), np.array([0.2, 1.0, 2.9, 4.4])
    readings = wear + np.array([0.1, -0.2, 0.1, 0.05])
    pace, scatter, error, start, spread = 0.1, 0.09, 0.04, 0.1, 0.01
    arrays = np.array([0, 4], np.uintp), readings, wear, wear[None], np.ones((1, 4)), times[None]
    deviance, smoothed, *_ = fitting.smooth(
        arrays, [pace, scatter, 0, error, start, spread], False, False
    )
    line = (wear[-1] - wear[0]) * times / 4
    mean = start + line * (1 + pace - np.log((wear[-1] - wear[0]) / 4))
    covariance = spread + scatter * np.outer(line, line) + error * np.eye(4)
    exact = -2 * stats.multivariate_normal(mean, covariance).logpdf(readings) - 4 * np.log(
        2 * np.pi
    )
    assert deviance == pytest.approx(exact)
    assert smoothed == pytest.approx(
        readings - error * np.linalg.solve(covariance, readings - mean)
    )


def test_straight_wear_separates_scatter_noise_and_error():
    model = wl.fit_wear(units(1, 150, error=0.25))
    assert (model.shape, model.baseline, model.falling) == ("linear", 0, False)
    assert holds(model, rate=1, scatter=0.3, noise=0.1, error=0.25)
    true = wl.WearModel(model.environment, [1], scatter=stats.lognorm(0.3), noise=0.1).lifetime(12)
    assert model.lifetime(12).ppf([0.1, 0.5, 0.9]) == pytest.approx(true.ppf([0.1, 0.5, 0.9]), 0.08)


def test_square_root_ageing_is_found_and_warns_far_beyond_the_data():
    table = units(2, 40, shape=np.sqrt, noise=0.02, error=0.02)
    model = wl.fit_wear(table.assign(wear=100 - table.wear))
    assert (model.shape, model.baseline, model.falling) == ("power", 100, True)
    assert holds(model, exponent=0.5, rate=1, scatter=0.3, error=0.02)
    with pytest.warns(wl.DataWarning, match="threshold 90 lies far beyond"):
        life = model.lifetime(90)
    assert life.median() == pytest.approx(100, rel=0.15)
    with pytest.warns(wl.DataWarning, match="far beyond"):
        assert model.cdf_grid([90], [life.median()])[0, 0] == pytest.approx(0.5, abs=0.01)


def test_exact_readings_give_the_exact_life():
    times = np.tile(np.arange(7.0), 6)
    table = {"unit": np.repeat(range(6), 7), "time": times, "wear": 2 * np.sqrt(times)}
    assert wl.fit_wear(table).lifetime(6).ppf([0.05, 0.95]) == pytest.approx([9, 9], rel=2e-3)


def test_cracks_follow_paris_law_from_their_own_first_lengths():
    first = np.random.default_rng(0).normal(2, 0.1, (40, 1))
    grow = lambda dose: (first**-0.5 - dose / 2) ** -2  # noqa: E731
    table = units(3, 40, rate=0.05, scatter=0.1, noise=0.001, error=0, shape=grow)
    model = wl.fit_wear(with_starts(table, first.ravel()))
    assert model.shape == "paris"
    assert holds(model, exponent=3, rate=0.05, start=2, start_spread=0.1)
    assert model.wear(0).std() == pytest.approx(first.std(), rel=0.1)


def test_units_that_start_at_their_own_capacities_fade_alike():
    first = np.random.default_rng(0).normal(50, 0.4, 40)
    table = with_starts(units(4, 40, shape=np.sqrt, scatter=0.1, noise=0.01, error=0.01))
    model = wl.fit_wear(table.assign(wear=first[table.unit] - table.wear))
    assert holds(model, exponent=0.5, start=50, start_spread=0.4)
    life, paces = model.lifetime(47), np.random.default_rng(1).lognormal(0, 0.1, 40)
    assert life.std() == pytest.approx(np.std((first - 47) ** 2 / paces), rel=0.2)
    assert model.wear(7.0).cdf(47) == pytest.approx(life.cdf(7.0), abs=0.02)
    best = table.unit == first.argmax()
    unit = model.update(table[best].assign(wear=first.max() - table.wear[best]))
    assert unit.baseline == pytest.approx(first.max(), abs=0.05)


def test_a_knee_takes_the_free_shape():
    knee = lambda dose: dose + 4 * np.logaddexp(0, 2 * (dose - 6)) / 2  # noqa: E731
    model = wl.fit_wear(with_starts(units(5, scatter=0.1, noise=0.01, error=0.03, shape=knee)))
    assert model.shape == "free"
    medians = [model.lifetime(knee(dose)).median() for dose in (3, 6, 9)]
    assert medians == pytest.approx([3, 6, 9], rel=0.06)


def test_correlated_increments_do_not_narrow_the_remaining_life():
    random, times = np.random.default_rng(6), np.arange(81.0)
    kernel = np.hanning(15) / np.linalg.norm(np.hanning(15))
    paces = [np.exp(0.3 * np.convolve(random.normal(size=94), kernel, "valid")) for _ in range(60)]
    wear = np.c_[np.zeros(60), np.cumsum(paces, axis=1)]
    table = {"unit": np.repeat(range(60), 81), "time": np.tile(times, 60), "wear": wear.ravel()}
    unit = wl.fit_wear(table).update({"time": times[:41], "wear": wear[0, :41]})
    assert unit.wear(40).std() == pytest.approx(np.std(wear[:, 80] - wear[:, 40]), rel=0.25)


def test_the_answer_does_not_depend_on_the_units_of_measure_or_the_order():
    table = with_starts(units(7, 12))
    other = table.assign(time=table.time * 1e5, wear=7 - table.wear * 1e-4).sample(
        frac=1, random_state=0
    )
    life, same = wl.fit_wear(table).lifetime(9), wl.fit_wear(other).lifetime(7 - 9e-4)
    assert same.ppf([0.1, 0.9]) == pytest.approx(1e5 * life.ppf([0.1, 0.9]), rel=2e-3)


def test_dates_and_calendar_years_start_each_unit_at_its_first_inspection():
    table = with_starts(units(8, 10, error=0.02), np.random.default_rng(0).normal(0, 0.02, 10))
    median, late = wl.fit_wear(table).lifetime(9).median(), table.time + 3 * table.unit
    dated = wl.fit_wear(table.assign(time=pd.Timestamp("2020-01-01") + pd.to_timedelta(late, "D")))
    assert dated.lifetime(9).median() == pytest.approx(median, rel=1e-3)
    assert dated.environment.time_unit == "days"
    for times, sign in [(late, "far apart"), (table.time + 2000, "long after 0")]:
        with pytest.warns(wl.DataWarning, match=sign):
            assert wl.fit_wear(table.assign(time=times)).lifetime(9).median() == pytest.approx(
                median, rel=1e-3
            )


def test_used_units_and_destructive_tests_fit_with_a_baseline():
    table = units(9, 60, shape=np.sqrt, error=0.01, noise=0.02)
    used = wl.fit_wear(table[table.time > 3], baseline=0, since="first")
    assert used.lifetime(3).median() == pytest.approx(9, rel=0.15)
    once = wl.fit_wear(table[table.index % 10 == table.unit % 10], baseline=0)
    assert once.lifetime(3).median() == pytest.approx(9, rel=0.15)


@pytest.mark.parametrize(
    ("count", "sign"), [(1, "one unit cannot"), (2, "2 units"), (3, "3 units")]
)
def test_very_few_units_warn_and_widen(count, sign):
    with pytest.warns(wl.DataWarning, match=sign):
        model = wl.fit_wear(with_starts(units(10, count)), growth="linear")
    low, high = model.lifetime(8).interval(0.9)
    assert 0 < low < high < 200
    assert count == 1 or high / low > np.exp(2 * 1.645 * model.estimates["scatter"].value)


def test_one_look_is_all_scatter_and_a_stuck_gauge_is_left_out():
    gains = np.random.default_rng(0).lognormal(1, 0.3, 20)
    with pytest.warns(wl.DataWarning, match="all is taken as scatter"):
        model = wl.fit_wear({"unit": range(20), "time": 5, "wear": gains}, baseline=0)
    assert model.estimates["rate"].value == pytest.approx(stats.gmean(gains) / 5, rel=0.01)
    assert model.estimates["scatter"].value == pytest.approx(np.log(gains).std(ddof=1), rel=0.03)
    table = with_starts(units(1, 8))
    with pytest.warns(wl.DataWarning, match="of 0 never changes"):
        model = wl.fit_wear(table.assign(wear=table.wear * (table.unit > 0)))
    assert model.estimates == wl.fit_wear(table[table.unit > 0]).estimates


def test_a_repair_and_a_stray_reading_are_named():
    table = with_starts(units(11, 30, noise=0.02, error=0.05))
    repaired = table.wear.where((table.unit != 3) | (table.time < 8), 0.1)
    with pytest.warns(wl.DataWarning) as caught:
        wl.fit_wear(table.assign(wear=repaired))
    assert any("repaired" in str(warning.message) for warning in caught)
    with pytest.warns(wl.DataWarning, match="row 1[67] is .* standard deviations"):
        wl.fit_wear(table.assign(wear=table.wear + 4 * (table.index == 16)))


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t, {"wear": "depth"}, "no column is named 'depth'"),
        (lambda t: t, {"growth": "sqrt"}, "growth is 'sqrt'"),
        (lambda t: t, {"grwoth": "auto"}, "did you mean 'growth'"),
        (lambda t: t, {"falling": True}, "no wear"),
        (lambda t: t, {"since": 5}, "comes before since"),
        (lambda t: t.assign(wear=1.0), {}, "no wear"),
        (lambda t: t.assign(time=0.0), {}, "two times"),
        (lambda t: t.rename(columns={"unit": "serial"}), {}, "give by"),
        (with_starts, {"growth": "paris"}, "rise from above 0"),
    ],
)
def test_bad_input_is_named(change, options, message):
    with pytest.raises(wl.InputError, match=message):
        wl.fit_wear(change(units(12, 6)), **options)


def test_a_fit_saves_pickles_and_plots(tmp_path):
    table = units(13, 8, shape=np.sqrt, error=0.02).rename(columns={"wear": "$loss$"})
    model = wl.fit_wear(table, wear="$loss$", threshold=3, time_unit="years")
    model.save(tmp_path / "m.toml")
    for other in (wl.load(tmp_path / "m.toml"), pickle.loads(pickle.dumps(model))):
        assert (other.estimates, repr(other)) == (model.estimates, repr(model))
        lives = [m.update(table, unit=2).lifetime(4.2).ppf(0.1) for m in (model, other)]
        assert other.lifetime().ppf(0.1) == pytest.approx(model.lifetime().ppf(0.1))
        assert lives[0] == pytest.approx(lives[1])
    ax = wl.load(tmp_path / "m.toml").plot()
    times, median = next(line for line in ax.lines if line.get_label() == "median").get_data()
    assert median[40] == pytest.approx(model.wear(times[40]).median(), rel=0.01)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("time (years)", r"\$loss\$")
    plt.close(ax.figure)
    (tmp_path / "m.toml").write_text(
        (tmp_path / "m.toml").read_text().replace("span = [", "span = [1, ")
    )
    with pytest.raises(wl.InputError, match=r"\[fit\] is damaged"):
        wl.load(tmp_path / "m.toml")
