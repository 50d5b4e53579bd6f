import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import wearline as wl
from readings_support import arrhenius, fit, replayed, weather

TABLE = weather(6)
MODEL = fit(TABLE)


def test_replays_have_the_wear_of_the_readings_themselves():
    result, wear = wl.backtest(MODEL, MODEL.log, 50, every=300), arrhenius(TABLE.temp).to_numpy()
    assert result.lives == pytest.approx([replayed(wear, int(day), 50) for day in result.starts])
    assert "was in sample" in result.verdict


def test_each_forecast_is_the_fit_to_what_came_before(capsys):
    with ThreadPoolExecutor(2) as pool:
        options = {"refit": True, "every": 300, "executor": pool, "progress": True}
        result = wl.backtest(MODEL, MODEL.log, 50, **options)
    assert "forecasts" in capsys.readouterr().err
    lives = [fit(TABLE[: int(day)]).lifetime(50, start=TABLE.date[day]) for day in result.starts]
    assert result.starts.tolist() == [1200, 1500, 1800]
    expected = np.array([life.interval(0.8) for life in lives]).T
    assert pickle.loads(pickle.dumps(result)).interval(0.8) == pytest.approx(expected, rel=2e-3)
    assert "out of sample" in result.verdict


def test_lives_bridge_a_missing_day_but_not_a_missing_season():
    with pytest.warns(wl.DataWarning, match="gaps"):
        model = fit(TABLE.drop([130, *range(500, 620)]))
    starts = wl.backtest(model, model.log, 30, every=120).starts.tolist()
    assert 120 in starts
    assert 480 not in starts


def test_a_log_of_states_is_refitted_too():
    # The wet stays grow ten times as long at time 600.
    lengths = np.r_[np.ones(600), np.tile([10.0, 1.0], 60)]
    table = pd.DataFrame({"t": lengths.cumsum() - lengths, "s": ["wet", "dry"] * 360})
    log = wl.read_log(table, time="t", state="s", kind="events")
    with pytest.warns(wl.DataWarning):
        model = wl.WearModel(wl.MarkovEnvironment.fit(log), {"wet": 1.0, "dry": 0.0})
    result = wl.backtest(model, log, 40, refit=True, every=100)
    assert result.starts[0] == 500
    assert result.medians[0] == pytest.approx(80, rel=0.02)
    assert (np.diff(result.medians[1:]) < 0).all()


def test_scatter_is_left_out_and_laws_are_refused():
    model = fit(TABLE, scatter=stats.lognorm(0.5, scale=2), noise=0.1)
    ours, plain = (wl.backtest(m, m.log, x, every=700) for m, x in [(model, 100), (MODEL, 50)])
    assert np.array(ours.interval()) == pytest.approx(np.array(plain.interval()), rel=1e-3)
    assert "scatter and noise were left out" in ours.verdict
    with pytest.raises(wl.InputError, match="not a law"):
        wl.backtest(MODEL, MODEL.log, stats.gamma(50))
    with pytest.raises(wl.InputError, match="only serves to fit"):
        wl.backtest(MODEL, MODEL.log, 500, refit=True)
    with pytest.raises(wl.InputError, match="needs no bootstrap"):
        wl.bootstrap(MODEL, MODEL.log, 50)
