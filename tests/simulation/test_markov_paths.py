import pickle
import tracemalloc

import numpy as np
import pytest

import wearline as wl
from support import fatigue_crack, markov_model, reference, table_1
from wearline._core import runtime
from wearline.wear import simulated

QUICK = wl.MonteCarlo(40_000, seed=1)


def model(generator, rates, initial=0, **options):
    return wl.WearModel(wl.MarkovEnvironment(generator, initial), rates, **options)


@pytest.mark.parametrize("case", reference("markov"), ids=lambda case: case["name"])
def test_reference_models(case):
    life = markov_model(case).lifetime(case["threshold"], method=wl.MonteCarlo(5000, seed=2))
    assert np.abs(life.cdf(case["times"]) - case["cdf"]).max() < life.error < 0.03


def test_the_name_alone_reaches_its_tolerance_and_repeats():
    table, crack = table_1(), fatigue_crack()
    life = crack.lifetime(1.0, method="monte_carlo", tol=0.01)
    assert np.abs(life.cdf(table["t"]) - table["exact"]).max() < life.error <= 0.01
    assert life.method == "monte_carlo"
    assert life.mean() == crack.lifetime(1.0, method="monte_carlo", tol=0.01).mean()


def test_a_missed_tolerance_warns():
    with pytest.warns(wl.AccuracyWarning, match="more paths"):
        fatigue_crack().lifetime(1.0, method=wl.MonteCarlo(100), tol=1e-25)


def test_a_seed_gives_the_same_numbers_at_any_thread_count():
    crack, results = fatigue_crack(), []
    for threads in (1, 2, 5):
        wl.set_threads(threads)
        grid = crack.cdf_grid([0.5, 1], [1, 1.5], method=QUICK)
        results.append(np.r_[crack.simulate(1.0, 10_001, seed=7), grid.ravel()])
    assert np.array_equal(results[0], results[1])
    assert np.array_equal(results[0], results[2])
    assert np.array_equal(crack.simulate(1.0, 300, seed=7), results[0][:300])
    assert not np.isin(crack.simulate(1.0, 300, seed=8), results[0]).any()
    assert crack.simulate(1.0, 0).shape == (0,)


@pytest.mark.parametrize(
    "unit",
    [
        model([[-3, 1, 2], [4, -4, 0], [1, 1, -2]], [1, 0, 3], [0.2, 0.3, 0.5]),
        model([[-3, 3], [4, -4]], [1, 0], [0.4, 0.6]),
    ],
    ids=["three states", "two states"],
)
def test_a_seed_gives_the_same_paths_at_any_width_of_register(unit, instruction_set):
    lives = unit.simulate(5.0, 1003, seed=3)
    runtime.set_simd(False)
    np.testing.assert_allclose(unit.simulate(5.0, 1003, seed=3), lives, rtol=1e-10)


@pytest.mark.parametrize("size", range(2, 11))
def test_random_chains_on_both_sides_of_eight_states(size, instruction_set):
    rng = np.random.default_rng(size)
    moves = (
        rng.exponential(size=(size, size)) * (rng.random((size, size)) < 0.6) * (1 - np.eye(size))
    )
    moves += np.roll(np.eye(size), 1, axis=1)
    rates = rng.permutation(np.append(rng.uniform(0.2, 2, size - 1), 0))
    unit = model(moves - np.diag(moves.sum(axis=1)), rates, rng.dirichlet(np.ones(size)))
    lives = np.sort(unit.simulate(2.0, 40_000, seed=size))
    times = np.linspace(0.5, lives[-40], 40)
    simulated_cdf = lives.searchsorted(times, "right") / lives.size
    assert np.abs(simulated_cdf - unit.lifetime(2.0).cdf(times)).max() < 0.01
    grid = unit.cdf_grid([0.7, 2.0], times, method=wl.MonteCarlo(40_000, seed=size))
    assert np.abs(grid - unit.cdf_grid([0.7, 2.0], times)).max() < 0.01


@pytest.mark.parametrize("design", [(2000, 1), (200, 10)])
def test_95_percent_intervals_cover_about_95_percent_of_the_time(design):
    crack, times = fatigue_crack(), np.array([1.2, 1.46, 1.8])
    truth, hits = crack.lifetime(1.0).cdf(times), []
    for seed in range(600):
        life = crack.lifetime(1.0, method=wl.MonteCarlo(*design, seed))
        low, high = life.confidence_interval(times)
        hits.append((low <= truth) & (truth <= high))
    np.testing.assert_allclose(np.mean(hits, axis=0), 0.95, atol=0.025)


def test_an_interval_has_width_where_no_path_failed():
    life = fatigue_crack().lifetime(1.0, method=wl.MonteCarlo(100, 10, seed=0))
    assert life.confidence_interval(0.5) == pytest.approx((0, 1 - 0.025**0.001))
    assert np.isnan(life.confidence_interval(np.nan)).all()


def test_a_unit_that_may_never_fail():
    # The last two states switch for ever and do not wear.
    trap = model([[-1, 1, 0], [0, -5, 5], [0, 5, -5]], [1, 0, 0])
    lives = trap.simulate(1.0, 40_000, seed=0)
    assert set(lives) == {1.0, np.inf}
    life = trap.lifetime(1.0, method=QUICK)
    assert life.mass == pytest.approx(np.exp(-1), abs=life.error)
    assert life.mean() == life.ppf(0.5) == np.inf
    assert trap.cdf_grid([1], [np.inf], method=QUICK) == life.mass
    assert model([[0]], [0]).lifetime(1.0, method=QUICK).cdf([1, np.inf]).tolist() == [0, 0]


@pytest.mark.parametrize("initial", [0, 1, [0.5, 0.5]])
@pytest.mark.parametrize("rates", [[2, 0.5], [2, 0], [2, -0.0], [0, 0.5]])
def test_two_states_of_which_one_is_never_left(rates, initial, instruction_set):
    unit, times = model([[-1, 1], [0, 0]], rates, initial), [0.5, 0.9, 1.9, 2, 3, np.inf]
    lives = unit.simulate(1.0, 40_000, seed=0)
    assert lives.min() >= 0.5
    shares = [np.mean((lives <= time) & np.isfinite(lives)) for time in times]
    np.testing.assert_allclose(shares, unit.lifetime(1.0).cdf(times), atol=0.01)
    grid = unit.cdf_grid([0.3, 1.0], times[:-1], method=wl.MonteCarlo(40_000, seed=0))
    np.testing.assert_allclose(grid, unit.cdf_grid([0.3, 1.0], times[:-1]), atol=0.01)


@pytest.mark.parametrize("speed", [0.05, 1, 40])
def test_two_states_at_every_level_of_a_grid(speed, instruction_set):
    unit = model(speed * np.array([[-3, 3], [7, -7]]), [0.2, 1.5], [0.3, 0.7])
    design, thresholds = wl.MonteCarlo(100_000, seed=4), [0.1, 0.5, 0.9, 1.0]
    times = np.concatenate([unit.lifetime(x).ppf([0.1, 0.5, 0.9]) for x in thresholds]) * 1.000001
    grid = unit.cdf_grid(thresholds, times, method=design)
    np.testing.assert_allclose(grid, unit.cdf_grid(thresholds, times), atol=0.007)
    np.testing.assert_allclose(grid[-1], unit.lifetime(1.0, method=design).cdf(times), atol=1e-12)


def test_atoms_survive_rounding():
    tied = model([[-9, 8, 1], [8, -9, 1], [0, 0, 0]], [0.3, 0.3, 0.1])
    life = tied.lifetime(0.1, method=QUICK)
    np.testing.assert_allclose(life.atoms, [[1 / 3], [np.exp(-1 / 3)]], atol=life.error)
    assert life.cdf(0.1 / 0.3) == life.atoms.masses[0]


def test_the_sample_behaves_like_the_exact_distribution():
    crack = fatigue_crack(0.3)
    for ask, horizon in [(crack.lifetime, 1.0), (crack.wear, 1.5)]:
        exact, sample = ask(horizon), pickle.loads(pickle.dumps(ask(horizon, method=QUICK)))
        points = exact.ppf([0.3, 0.5, 0.8])
        for name, argument, rtol in [
            ("cdf", points, 0.03),
            ("sf", points, 0.03),
            ("pdf", points, 0.15),
            ("ppf", 0.4, 0.01),
            ("isf", 0.1, 0.01),
            ("moment", 2, 0.01),
            ("lst", 1 + 1j, 0.01),
        ]:
            found, truth = getattr(sample, name)(argument), getattr(exact, name)(argument)
            np.testing.assert_allclose(found, truth, rtol)
        assert sample.std() == pytest.approx(exact.std(), rel=0.02)


def test_a_grid_in_any_order():
    crack, thresholds, times = fatigue_crack(), [1.0, 0.2, 2.0, 1.0], [3.0, 0.3, 1.5, np.nan, 1.5]
    found = crack.cdf_grid(thresholds, times, state=1, method=QUICK)
    np.testing.assert_allclose(found, crack.cdf_grid(thresholds, times, state=1), atol=0.01)


def test_a_large_sample_is_counted_and_not_kept(monkeypatch):
    crack, method, times = fatigue_crack(), wl.MonteCarlo(100_000, 2, seed=3), [1.5, np.nan, 1, -1]
    kept = crack.lifetime(1.0, method=method)
    limits = kept.confidence_interval(times)
    monkeypatch.setattr(simulated, "MOST_CHOSEN_PATHS", 1000)
    tracemalloc.start()
    streamed = pickle.loads(pickle.dumps(crack.lifetime(1.0, method=method)))
    found = streamed.cdf(times), *streamed.confidence_interval(times)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_array_equal(found, [kept.cdf(times), *limits])
    assert peak < 200_000
    assert streamed.median() == kept.median()


@pytest.mark.parametrize(("speed", "size"), [(1e12, 1), (1e200, 1), (1e4, 10**8)])
def test_endless_work_is_refused(speed, size):
    with pytest.raises(wl.LimitError, match="switches"):
        fatigue_crack(speed).simulate(1.0, size)


def test_a_bad_seed_is_named():
    with pytest.raises(wl.InputError, match="seed"):
        fatigue_crack().simulate(1.0, 5, seed=-1)
