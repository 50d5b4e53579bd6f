//! Bindings of `wearline_core::decisions::inspection`.

use numpy::{PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray3, PyUntypedArrayMethods};
use pyo3::prelude::*;
use wearline_core::decisions::inspection::{self, Costs, Landing, Priced, Survey, Window};

use crate::arrays::row_major;
use crate::runtime::run;
use crate::simulation::{Law, Simulator};

/// The planned, failure and inspection costs, and that of downtime if failures are hidden.
type Prices = (f64, f64, f64, Option<f64>);
/// The cost rate, the availability and the limits.
type Outcome = (f64, f64, Vec<f64>);
/// The rate, the shares by node, cell and side, and the exact sizes.
type Shocks<'py> = (f64, PyReadonlyArray3<'py, f64>, PyReadonlyArray1<'py, f64>);

fn costs((planned, failure, inspection, downtime): Prices) -> Costs {
    Costs { planned, failure, inspection, downtime }
}

fn outcome(priced: Priced) -> Outcome {
    (priced.cost_rate, priced.availability, priced.limits)
}

fn landing((rate, shares, exact): Shocks) -> Landing {
    let (width, entries) = (shares.shape()[1], row_major(&shares));
    let cells = entries.as_chunks().0.chunks(width).map(<[_]>::to_vec).collect();
    Landing { rate, cells, exact: row_major(&exact).into_owned() }
}

#[pyclass(frozen, module = "wearline._core.inspection")]
struct Lattice(inspection::Lattice);

#[pymethods]
impl Lattice {
    #[new]
    fn new(
        generator: PyReadonlyArray2<f64>,
        rates: Vec<f64>,
        shocks: Vec<Option<Shocks>>,
        cells: usize,
    ) -> PyResult<Self> {
        let (py, generator) = (generator.py(), row_major(&generator).into_owned());
        let shocks = shocks.into_iter().map(|s| s.map(landing).unwrap_or_default()).collect();
        run(py, |control| inspection::Lattice::new(generator, &rates, shocks, cells, control))
            .map(Self)
    }

    fn mean_lives(&self) -> Vec<f64> {
        self.0.mean_lives()
    }

    fn solve(
        &self,
        py: Python<'_>,
        every: f64,
        limits: Vec<f64>,
        improve: bool,
        prices: Prices,
    ) -> PyResult<Outcome> {
        run(py, |control| self.0.solve(every, (&limits, improve), costs(prices), control))
            .map(outcome)
    }
}

#[pyclass(frozen, module = "wearline._core.inspection")]
struct Site {
    simulator: Py<Simulator>,
    draws: [Py<Law>; 3],
    noise: f64,
    states: Vec<u16>,
    loads: Vec<f64>,
}

impl Site {
    fn core(&self) -> inspection::Site<'_> {
        let (simulator, noise, states) = (&self.simulator.get().0, self.noise, &self.states);
        let draws = self.draws.each_ref().map(|law| law.get().0.clone());
        inspection::Site { simulator, draws, noise, states, loads: &self.loads }
    }
}

#[pymethods]
impl Site {
    #[new]
    fn new(
        simulator: Py<Simulator>,
        draws: [Py<Law>; 3],
        noise: f64,
        states: Vec<u16>,
        loads: Vec<f64>,
    ) -> Self {
        Self { simulator, draws, noise, states, loads }
    }

    fn price(
        &self,
        every: f64,
        limits: Vec<f64>,
        prices: Prices,
        windows: PyReadonlyArray2<f64>,
        seed: u64,
    ) -> PyResult<Vec<[f64; 2]>> {
        let (py, windows) = (windows.py(), row_major(&windows));
        let window = |&[factor, from, length]: &[f64; 3]| Window { factor, from, length };
        let windows: Vec<_> = windows.as_chunks().0.iter().map(window).collect();
        run(py, |control| {
            self.core().price((every, &limits), costs(prices), (&windows, seed), control)
        })
    }

    fn survey(
        &self,
        intervals: Vec<f64>,
        limits: Option<Vec<f64>>,
        prices: Prices,
        histories: (PyReadonlyArray2<f64>, Vec<f64>, u64),
        scales: (Vec<u16>, f64, f64),
    ) -> PyResult<Vec<Outcome>> {
        let ((factors, weights, seed), (groups, life, top)) = (&histories, &scales);
        let entries = row_major(factors);
        let rows: Vec<_> = entries.chunks(factors.shape()[1]).collect();
        let (intervals, life, top, seed) = (&intervals[..], *life, *top, *seed);
        let survey = Survey { intervals, factors: &rows, weights, groups, life, top, seed };
        let found = run(factors.py(), |control| {
            self.core().survey(&survey, limits.as_deref(), costs(prices), control)
        })?;
        Ok(found.into_iter().map(outcome).collect())
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Lattice>()?;
    module.add_class::<Site>()
}
