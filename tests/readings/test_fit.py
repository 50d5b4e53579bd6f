import io
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import wearline as wl
from readings_support import LAW, arrhenius, fit, mean_rate, replayed, weather

DAILY = weather(8)


def test_the_law_is_applied_before_any_averaging():
    table = weather(4, per_day=8)
    model, wear = fit(table), arrhenius(table.temp)
    assert mean_rate(model) == pytest.approx(wear.mean(), rel=1e-6)
    assert mean_rate(model, 31) == pytest.approx(wear[table.date.dt.month == 1].mean(), rel=1e-6)
    assert wear.mean() > 1.03 * arrhenius(table.temp.groupby(table.index // 8).mean()).mean()


def test_every_form_of_rate_and_source_gives_one_model(tmp_path):
    table = DAILY[:1461].assign(site="north", wear=lambda rows: arrhenius(rows.temp))
    table[:700].to_csv(tmp_path / "1.csv", index=False)
    table[700:].to_csv(tmp_path / "2.csv.gz", index=False)
    table.to_parquet(tmp_path / "all.parquet")
    both = pd.concat([table, table.assign(site="south", temp=0.0)])
    text = both.to_csv(sep=";", decimal=",", index=False, date_format="%d.%m.%Y")

    def function(rows):
        assert (rows.date.dt.year.max(), rows.site.iloc[0]) == (2003, "north")
        return arrhenius(rows["temp"]).sort_values()

    expected = fit(table)
    for model in [
        fit(table, "wear"),
        fit(table, table.wear),
        fit(table[::-1], function),
        fit([tmp_path / "1.csv", tmp_path / "2.csv.gz"], function),
        fit(tmp_path / "all.parquet", function),
        fit(io.StringIO(text), function, where={"site": "north"}),
        fit(table.assign(to=table.date + pd.Timedelta(days=1)), end="to"),
        wl.WearModel.fit(table.set_index("date"), rate=LAW),
        pickle.loads(pickle.dumps(fit(table, lambda rows: rows.wear))),
    ]:
        assert model.rates == pytest.approx(expected.rates, rel=1e-9)
        assert model.uncertainty.std() == pytest.approx(expected.uncertainty.std(), rel=1e-6)


def test_the_unit_of_time_only_scales_the_life():
    in_days = fit(DAILY).lifetime(100, start="2030-06-01")
    in_hours = fit(DAILY, LAW / 24, time_unit="hours").lifetime(100, start="2030-06-01")
    assert in_hours.ppf([0.1, 0.9]) == pytest.approx(24 * in_days.ppf([0.1, 0.9]), rel=1e-5)


@pytest.mark.filterwarnings("ignore:the wear has a clear trend")
def test_forecasts_hold_where_years_differ():
    ranks = []
    for seed in range(30):
        table = weather(46, seed, between_years=1.2)
        model, wear = fit(table[:2922]), arrhenius(table.temp).to_numpy()
        lives = [replayed(wear, round(365.25 * year), 330.0) for year in range(8, 41, 3)]
        ranks += [model.lifetime(330.0, tol=1e-3).cdf(lives)]
    ranks = np.array(ranks)
    assert 0.84 < np.mean(abs(ranks - 0.5) < 0.45) < 0.96
    assert 0.42 < np.mean(abs(ranks - 0.5) < 0.25) < 0.62
    assert np.mean(ranks < 0.1) < 0.16


def test_an_uncertain_energy_is_the_mixture_of_sure_ones():
    def life(energy):
        return fit(DAILY, wl.Arrhenius("temp", energy, reference=25)).lifetime(1000, tol=1e-4)

    nodes, weights = np.polynomial.hermite_e.hermegauss(9)
    uncertain, sure = life(stats.norm(0.7, 0.03)), life(0.7)
    times = uncertain.ppf([0.05, 0.25, 0.5, 0.75, 0.95])
    mixture = weights @ [life(0.7 + 0.03 * node).cdf(times) for node in nodes] / weights.sum()
    assert uncertain.cdf(times) == pytest.approx(mixture, abs=0.01)
    assert uncertain.std() > 1.3 * sure.std()


def test_the_spread_moves_from_weather_to_parameters_as_lives_lengthen():
    model = fit(DAILY, wl.Arrhenius("temp", stats.norm(0.7, 0.03), reference=25))
    short, long = model.spread(30, start="2030-03-01"), model.spread(3000)
    assert list(long) == ["weather", "years", "parameters"]
    assert (sum(short.values()), sum(long.values())) == pytest.approx((1, 1))
    assert short["weather"] > 0.6 > 0.2 > long["weather"]
    sure = fit(DAILY).lifetime(3000).var() / model.lifetime(3000).var()
    assert long["parameters"] == pytest.approx(1 - sure, abs=1e-3)


def test_a_short_life_in_a_season_that_a_parameter_moves_more_warns():
    model = fit(DAILY, wl.Arrhenius("temp", stats.norm(0.7, 0.15), reference=16))
    with pytest.warns(wl.DataWarning, match="this life's seasons"):
        model.lifetime(15, start="2030-01-01", tol=1e-3)


def test_other_parts_of_the_model_pass_through():
    growth, own = wl.PowerGrowth(0.5), stats.lognorm(0.2)
    model, plain = fit(DAILY, growth=growth, uncertainty=own), fit(DAILY)
    assert model.growth is growth
    assert model.uncertainty.moment(2) == pytest.approx(
        plain.uncertainty.moment(2) * own.moment(2), rel=2e-3
    )


def test_a_constant_rate_has_a_sure_life():
    life = fit(DAILY.assign(load=2.0), "load").lifetime(100)
    assert life.interval(0.9) == pytest.approx((50, 50))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rate": "temp"}, "rate below 0"),
        ({"rate": lambda rows: 0 * rows.temp}, "nothing wears"),
        ({"rate": lambda rows: rows.tmp}, "did you mean 'temp'"),
        ({"rate": lambda rows: np.ones(3)}, "one rate for each"),
        ({"rate": 0.5}, "give a column"),
        ({"bins": {"temp": [5]}}, "own states"),
        ({"season": None}, "did you mean 'seasons'"),
    ],
)
def test_bad_fits(options, message):
    with pytest.raises(wl.InputError, match=message):
        fit(DAILY, **options)


def test_a_function_hears_only_of_the_columns_that_it_reads():
    table = DAILY.assign(spare=np.where(DAILY.index == 9, -9999.0, 1.0), note="fine")
    fit(table, lambda rows: rows.humidity)
    with pytest.warns(wl.DataWarning, match="looks like a code"):
        fit(table, lambda rows: rows.humidity + (rows.spare > 0))
    with pytest.raises(wl.InputError, match="'fine' for 'note'"):
        fit(table, lambda rows: rows.note**2)


def test_a_parameter_moves_a_long_hourly_record_as_its_mean_rate_does():
    table = weather(4, per_day=24)
    sure, law = fit(table), wl.Arrhenius("temp", stats.norm(0.7, 0.1), reference=25)
    nodes, weights = np.polynomial.hermite_e.hermegauss(9)
    means = np.array([arrhenius(table.temp, 0.7 + 0.1 * node).mean() for node in nodes])
    expected = np.average((means / arrhenius(table.temp).mean()) ** 2, weights=weights)
    found = fit(table, law).uncertainty.moment(2) / sure.uncertainty.moment(2)
    assert found - 1 == pytest.approx(expected - 1, rel=0.03)
