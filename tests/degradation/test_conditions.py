import numpy as np
import pandas as pd
import pytest
from scipy import stats

import wearline as wl
from degradation_support import holds, units
from support import EXAMPLES

HEAT, TRUE = wl.Arrhenius("temp", reference=25), 0.05 * wl.Arrhenius("temp", 0.6, reference=25)
SEATTLE = pd.read_csv(EXAMPLES / "seattle_weather.csv", comment="#").rename(
    columns={"temp_max": "temp"}
)


@pytest.fixture(scope="module")
def ovens():
    heat = np.resize([60.0, 80.0, 100.0], 30)
    table = units(1, rate=TRUE({"temp": heat})[:, None], scatter=0.2, shape=np.sqrt, error=0.02)
    return table.assign(temp=heat[table.unit])


@pytest.fixture(scope="module")
def oven_fit(ovens):
    return wl.fit_wear(ovens, rate=HEAT, time_unit="days")


def weathered(seed, rates, log, count=24):
    """Units that are read every 20 rows of `log`, whose rows wear at `rates`."""
    random, daily = np.random.default_rng(seed), np.resize(rates, (count, log.time.nunique()))
    wear = daily.cumsum(axis=1)[:, 19::20] * random.lognormal(0, 0.2, (count, 1))
    unit, step = np.indices(wear.shape).reshape(2, -1)
    readings = wear.ravel() + random.normal(0, 0.01 * wear.mean(), wear.size)
    return pd.DataFrame({"unit": unit, "time": 20.0 * (step + 1), "wear": readings})


def test_an_accelerated_test_forecasts_in_other_conditions(oven_fit):
    assert holds(oven_fit, exponent=0.5, scatter=0.2, **{"energy(temp)": 0.6})
    rate = oven_fit.estimates["rate"]
    assert rate.low < 0.05 < rate.high
    assert oven_fit.rates[0] == oven_fit.rate.coefficient == rate.value
    warm = oven_fit.under({"temp": 80})
    assert warm.lifetime(4).median() == pytest.approx(16 / TRUE({"temp": 80.0}), rel=0.1)
    assert warm.uncertainty.std() < oven_fit.uncertainty.std() / 3


def test_it_forecasts_under_a_sites_weather_and_saves(oven_fit, tmp_path):
    site = oven_fit.under(SEATTLE, time="date")
    life = site.lifetime(6, start="2027-04-01")
    assert life.median() == pytest.approx(36 / oven_fit.rate(SEATTLE).mean(), rel=0.15)
    assert site.uncertainty.std() > oven_fit.uncertainty.std()
    site.save(tmp_path / "m.toml")
    loaded = wl.load(tmp_path / "m.toml")
    assert loaded.lifetime(6, start="2027-04-01").ppf(0.1) == pytest.approx(life.ppf(0.1))
    assert loaded.under({"temp": 80}).rates == pytest.approx(oven_fit.under({"temp": 80}).rates)


def test_a_unit_in_an_oven_goes_on_in_that_oven(ovens, oven_fit):
    own = ovens[ovens.unit == 2]
    life = oven_fit.update(own[:5]).lifetime(own.wear.iloc[-1])
    assert life.median() == pytest.approx(own.time.iloc[-1] - own.time.iloc[4], rel=0.1)


def test_a_law_for_a_parameter_is_a_prior_and_a_constant_column_is_refused(ovens):
    hot = ovens[ovens.temp == 100]
    with pytest.raises(wl.InputError, match="'temp' never varies"):
        wl.fit_wear(hot, rate=HEAT)
    model = wl.fit_wear(hot, rate=wl.Arrhenius("temp", stats.norm(0.6, 0.05), reference=25))
    assert model.estimates["energy(temp)"][:2] == pytest.approx((0.6, 0.05), rel=0.15)


def test_a_rate_for_each_state_and_then_another_site():
    random = np.random.default_rng(2)
    wet = np.repeat(random.random((24, 20)) < 0.4, 10, axis=1) ^ (random.random((24, 200)) < 0.2)
    unit, time = np.indices(wet.shape).reshape(2, -1)
    rows = pd.DataFrame({"unit": unit, "time": time, "sky": np.where(wet.ravel(), "wet", "dry")})
    log = wl.read_log(rows, time="time", state="sky", by="unit")
    with wl.errors.collecting_warnings():
        model = wl.fit_wear(weathered(3, np.where(wet, 0.3, 0.05), rows), log)
    assert holds(model, scatter=0.2, **{"rate(dry)": 0.05, "rate(wet)": 0.3})
    assert model.predict(log, 100, unit=5) == pytest.approx(
        np.where(wet, 0.3, 0.05)[5, :100].sum(), 0.1
    )
    assert model.under("wet").lifetime(30).median() == pytest.approx(100, rel=0.1)
    desert = wl.MarkovEnvironment([[-0.1, 0.1], [0.9, -0.9]], states=["dry", "wet"])
    assert model.under(desert).lifetime(30).median() == pytest.approx(400, rel=0.15)
    with pytest.raises(wl.InputError, match="no rate for the state 0"):
        model.under(wl.MarkovEnvironment([[0]]))


@pytest.mark.parametrize("rate", [HEAT, TRUE, lambda table: TRUE(table)])
def test_raw_readings_with_dates_serve_all_units(rate):
    dates = pd.to_datetime(SEATTLE.date)
    table = weathered(4, TRUE(SEATTLE), SEATTLE.assign(time=dates))
    table["date"] = dates[0] + pd.to_timedelta(table.time, "D")
    model = wl.fit_wear(table, SEATTLE, time="date", rate=rate, growth="linear")
    assert rate is not HEAT or holds(model, **{"energy(temp)": 0.6})
    assert model.predict(SEATTLE, [0, 700]) == pytest.approx([0, TRUE(SEATTLE)[:700].sum()], 0.1)
    assert isinstance(model.environment, wl.SeasonalEnvironment)


def test_logs_that_do_not_match_are_refused(ovens):
    short = pd.DataFrame({"time": [0, 0.5, 1], "temp": [20, 30, 25], "sky": list("aba")})
    states = wl.read_log(short, time="time", state="sky")
    for log, options, message in [
        (short, {"rate": HEAT}, "the log misses"),
        (short, {}, "needs rate"),
        (states, {"rate": HEAT}, "needs raw readings"),
        (states, {"time_unit": "hours"}, "one time_unit"),
        (short.drop(columns="temp"), {"rate": HEAT}, "the log: no column is named 'temp'"),
        (None, {"rate": "load"}, "no column is named 'load'"),
    ]:
        with pytest.raises(wl.InputError, match=message):
            wl.fit_wear(ovens, log, **options)
