import numpy as np
import pytest
from scipy import stats

from wearline import InputError
from wearline.distributions.laws import as_law

LAWS = [
    stats.weibull_min(0.5, scale=3),
    stats.beta(0.4, b=2, loc=1, scale=2),
    stats.gamma(3, 2, 0.1),
    stats.lognorm(s=1),
    stats.truncnorm(-1, np.inf, loc=1),
    stats.triang(0.3, scale=4),
    stats.genpareto(-0.5),
    stats.invgauss(0.7),
    stats.erlang(3),
    stats.uniform(1, 2),
    stats.poisson(2),
]


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.dist.name)
def test_a_family_gives_scipys_own_values(law):
    times, adapted = np.append(np.linspace(-1, 6, 29), [1e-30, 1e5]), as_law(law, "law")
    assert adapted.member is not None
    assert np.array_equal(adapted.cdf(times), law.cdf(times))
    assert np.array_equal(adapted.sf(times), law.sf(times))


@pytest.mark.parametrize(
    "law",
    [stats.expon(1, 2), stats.gamma(0.3), stats.lognorm(0.5, 1), stats.weibull_min(3, scale=2)],
    ids=lambda law: law.dist.name,
)
def test_a_plain_family_at_its_edges_and_in_any_shape(law):
    times, adapted = np.array([[-np.inf, -1, 0, 1], [1.5, 1e300, np.inf, np.nan]]), as_law(law, "")
    assert adapted.support() == law.support()
    with np.errstate(all="ignore"):
        exact = law.cdf(times), law.sf(times)
    np.testing.assert_allclose([adapted.cdf(times), adapted.sf(times)], exact, rtol=1e-14)
    assert isinstance(adapted.cdf(2), float)
    assert adapted.sf([]).shape == (0,)


@pytest.mark.parametrize(
    "law", [stats.gamma(-1), stats.weibull_min(np.nan), stats.expon(scale=0), stats.lognorm(0)]
)
def test_a_plain_family_with_bad_parameters(law):
    with pytest.raises(InputError, match="parameters that SciPy rejects"):
        as_law(law, "law")


def test_a_users_family_is_not_taken_for_the_one_whose_name_it_has():
    class Square(stats.rv_continuous):
        def _cdf(self, x):
            return x * x

    adapted = as_law(Square(a=0, b=1, name="uniform")(), "law")
    assert (adapted.member, adapted.cdf(0.5)) == (None, 0.25)
