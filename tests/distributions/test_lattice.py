import numpy as np
import pytest
from scipy import special, stats

from wearline.distributions.lattice import cell_integrals, lattice_masses
from wearline.distributions.laws import as_law


@pytest.mark.parametrize(("shape", "scale"), [(0.2, 1), (0.5, 1), (3, 1), (2, 1e-7), (900, 1e-3)])
def test_cell_integrals_of_gamma_laws(shape, scale):
    edges = np.linspace(0, 5, 21)
    x = edges / scale
    exact = edges * special.gammaincc(shape, x) + shape * scale * special.gammainc(shape + 1, x)
    found = cell_integrals(as_law(stats.gamma(shape, scale=scale), "law"), edges)
    np.testing.assert_allclose(found, np.diff(exact), atol=1e-13 * shape * scale, rtol=1e-11)


@pytest.mark.parametrize(
    "law", [0, 0.37, stats.binom(5, 0.3), stats.beta(0.4, 0.3, loc=0.21), stats.triang(0.31)]
)
def test_masses_keep_the_mean(law):
    law = as_law(law, "law")
    masses = lattice_masses(law, 0.3, 20)
    assert masses.min() > -1e-14
    assert masses.sum() == pytest.approx(1, abs=1e-14)
    assert masses @ (0.3 * np.arange(20)) == pytest.approx(law.mean(), abs=1e-11)
