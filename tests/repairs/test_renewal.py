import pickle

import numpy as np
import pytest
from scipy import special, stats

import wearline as wl
from support import EXAMPLES, fatigue_crack, reference, reference_law

COUNTS = ("expected_failures", "expected_repairs")
RATES = ("failure_intensity", "repair_intensity")


def gamma_system(up, down):
    """Each law is (shape, delay): a delay plus a gamma time of scale 1."""
    laws = [stats.gamma(shape, loc=delay) if shape else delay for shape, delay in (up, down)]
    return wl.RepairableSystem(*laws)


def gamma_sums(up, down, times):
    n = np.arange(2 * times.max() // (sum(up) + sum(down)) + 500)[:, None]
    stays = [(n + 1, n), (n + 1, n + 1)]
    sums = [(i * up[0] + j * down[0], times - i * up[1] - j * down[1]) for i, j in stays]
    return [np.where(k > 0, special.gammainc(k + 1e-300, x.clip(0)), x >= 0) for k, x in sums]


@pytest.mark.parametrize("case", reference("renewals"))
def test_references(case, instruction_set):
    system = wl.RepairableSystem(reference_law(case["up"]), reference_law(case["down"]))
    rate = 1 / (system.up.mean() + system.down.mean())
    for name in case.keys() & {*COUNTS, *RATES}:
        found = getattr(system, name)(case["times"])
        assert found == pytest.approx(
            case[name], rel=1e-9, abs=1e-9 * (rate if name in RATES else 1)
        )


@pytest.mark.parametrize(
    ("knots", "failures", "repairs"),
    [
        (16, 0.99633386, 0.36684500),
        (32, 0.99633209, 0.36684530),
        (64, 0.99633168, 0.36684537),
        (128, 0.99633158, 0.36684538),
    ],
)
def test_figure_3_of_inagaki_and_ikebe(knots, failures, repairs):
    system = wl.RepairableSystem(stats.expon(scale=1000), stats.expon(scale=10))
    assert 100 * system.expected_failures(10, knots=knots) == pytest.approx(failures, abs=1e-8)
    assert 100 * system.expected_repairs(10, knots=knots) == pytest.approx(repairs, abs=1e-8)
    for name in RATES:
        curve = getattr(system, name)
        assert curve(10, knots=knots) == pytest.approx(curve(10), rel=0.1 / knots**2)


@pytest.mark.parametrize(
    ("up", "down", "horizon"),
    [
        ((0.1, 0), (0.05, 0), 2),
        ((1e4, 0), (3, 0), 1e7),
        ((1, 0), (0, 0.5), 10),
        ((0.5, 0), (0, 0.5), 10),
        ((0, 2), (1, 0), 20),
        ((0, 1e6), (1, 0), 1e7),
        ((0.5, 1), (0.5, 0), 10),
        ((0, 1.5), (0, 0.25), 1750),
    ],
)
def test_times_on_steps_and_kinks(up, down, horizon):
    system, times = gamma_system(up, down), np.linspace(0, horizon, 21)
    failures, repairs = gamma_sums(up, down, times)
    assert system.expected_failures(times) == pytest.approx(failures.sum(0), rel=1e-8, abs=1e-8)
    assert system.expected_repairs(times) == pytest.approx(repairs.sum(0), rel=1e-8, abs=1e-8)
    assert system.unavailability(times) == pytest.approx((failures - repairs).sum(0), abs=1e-8)


@pytest.mark.parametrize("mending", [1e-3, 1, 1e6, 1e9])
def test_exponential_laws_on_every_scale(mending):
    system = wl.RepairableSystem(stats.expon(), stats.expon(scale=1 / mending))
    times, total = np.geomspace(1e-7, 1e9, 17), 1 + mending
    down = -np.expm1(-total * times) / total
    assert system.unavailability(times) == pytest.approx(down, rel=1e-6, abs=0)
    assert system.failure_intensity(times) == pytest.approx(1 - down, rel=1e-6)
    late = times > 1e-3
    spent = (times - down)[late] / total
    assert system.expected_downtime(times[late]) == pytest.approx(spent, rel=1e-5, abs=0)


@pytest.mark.parametrize("repair", [1e-5, 0.5])
def test_a_step_wear_life_with_exponential_repairs(repair):
    life = wl.StepWear({1: 0.6, 2: 0.4}).lifetime(7)
    times, one = np.array([4, 9, 10, 10 + repair, 25, 60]), life.pmf(np.arange(61))
    expected, sums = life.cdf(times), one
    for n in range(1, 16):
        sums = np.convolve(sums, one)[:61]
        expected += stats.gamma.cdf(times[:, None] - np.arange(61), n, scale=repair) @ sums
    system = wl.RepairableSystem(life, stats.expon(scale=repair))
    assert system.expected_failures(times) == pytest.approx(expected, rel=1e-8, abs=1e-8)


def test_three_tenths_make_three_failures():
    assert wl.RepairableSystem(0.1, 0).expected_failures([0.29, 0.3, 100]).tolist() == [2, 3, 1000]


def test_a_life_that_may_never_end():
    model = wl.WearModel(wl.MarkovEnvironment([[-1, 1], [0, 0]], [1, 0]), [1, 0])
    system, fails = wl.RepairableSystem(model.lifetime(1), 0.5), np.exp(-1)
    expected = [fails, fails + fails**2, fails / (1 - fails), fails / (1 - fails)]
    assert system.expected_failures([1, 2.5, 1000, np.inf]) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("chain", ["weather", "atoms"])
def test_a_wear_lifetime_as_up_against_simulation(chain):
    if chain == "weather":
        model, threshold, horizon = wl.load(EXAMPLES / "recoating.toml"), 100, 3652.5
        repair = stats.lognorm(0.5, scale=12)
    else:
        model, threshold, horizon, repair = fatigue_crack(0.1), 1, 8.0, stats.uniform(0.1, 0.2)
    system, paths = wl.RepairableSystem(model.lifetime(threshold), repair), 4000
    lives = model.simulate(threshold, 9 * paths, seed=1).reshape(paths, 9)
    repairs = repair.rvs((paths, 9), random_state=2)
    mended = np.cumsum(lives + repairs, axis=1)
    failures = (mended - repairs <= horizon).sum(axis=1)
    downtime = (mended.clip(0, horizon) - (mended - repairs).clip(0, horizon)).sum(axis=1)
    assert abs(system.expected_failures(horizon) - failures.mean()) < 4 * stats.sem(failures) + 1e-3
    assert abs(system.expected_downtime(horizon) - downtime.mean()) < 4 * stats.sem(downtime)


def test_shapes_limits_and_pickling():
    system = pickle.loads(pickle.dumps(wl.RepairableSystem(stats.gamma(3), 1)))
    found = system.unavailability([[-1, 0], [np.nan, np.inf]])
    np.testing.assert_array_equal(found, [[0, 0], [np.nan, 0.25]])
    assert system.expected_repairs([]).shape == (0,)
    assert system.expected_failures(1e200) == pytest.approx(2.5e199, rel=1e-8)


def test_an_unreachable_tolerance_warns():
    with pytest.warns(wl.AccuracyWarning, match="reached"):
        wl.RepairableSystem(stats.gamma(3), stats.gamma(2)).expected_failures(5, tol=1e-25)


@pytest.mark.parametrize(
    ("up", "down", "fault"), [(0, 0, "no time"), (stats.norm(5), 1, "negative"), (1, -1, "down")]
)
def test_laws_that_make_no_sense(up, down, fault):
    with pytest.raises(wl.InputError, match=fault):
        wl.RepairableSystem(up, down)
