//! Bindings of `wearline_core::wear::seasons`.

use std::sync::Arc;

use numpy::{PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray3, PyReadwriteArray2};
use pyo3::prelude::*;
use wearline_core::numerics::fourier::family::Goal;
use wearline_core::wear::seasons::{self, Chain, Model, Size};

use crate::arrays::row_major;
use crate::curves::{Curve, Found, found, quantity};
use crate::repairs::Law;
use crate::runtime::{run, run_large};

type Vector<'py> = PyReadonlyArray1<'py, f64>;

#[pyclass(frozen, module = "wearline._core.seasons")]
struct Threshold(Arc<seasons::Threshold>);

#[pymethods]
impl Threshold {
    /// The continuous part of `law`.
    #[new]
    fn new(law: Bound<Law>, support: (f64, f64), error: f64) -> PyResult<Self> {
        let table = law.get().0.measure.table.clone();
        run(law.py(), |_| Ok(Self(Arc::new(seasons::Threshold::new(table, support, error)))))
    }

    #[getter]
    fn range(&self) -> (f64, f64) {
        self.0.range
    }

    #[getter]
    fn median(&self) -> f64 {
        self.0.table().first_below(0.5)
    }
}

#[pyclass(frozen, module = "wearline._core.seasons")]
struct WearLaw(Arc<seasons::WearLaw>);

#[pymethods]
impl WearLaw {
    /// `seasons` are the generators, the durations and the start. Each law of sizes has its error.
    #[new]
    fn new(
        seasons: (PyReadonlyArray3<f64>, Vector, f64),
        initial: Vector,
        rates: PyReadonlyArray2<f64>,
        shocks: Vec<(f64, usize)>,
        sizes: Vec<(Bound<Law>, f64)>,
        noise: f64,
        threshold: Option<Bound<Threshold>>,
    ) -> PyResult<Self> {
        let threshold = threshold.map(|threshold| threshold.get().0.clone());
        let model = Model {
            generators: &row_major(&seasons.0),
            durations: &row_major(&seasons.1),
            start: seasons.2,
            initial: &row_major(&initial),
            rates: &row_major(&rates),
            shocks: &shocks,
        };
        let sizes =
            sizes.iter().map(|(law, error)| Size::new(&law.get().0.measure, *error)).collect();
        run_large(initial.py(), 8 * model.generators.len(), |_| {
            Ok(Self(Arc::new(seasons::WearLaw::new(Chain::new(&model), sizes, noise, threshold))))
        })
    }

    fn curve(
        &self,
        py: Python<'_>,
        lifetime: bool,
        horizon: f64,
        tolerance: (f64, f64),
    ) -> PyResult<Curve> {
        let goal = Goal { wanted: tolerance.0, accepted: tolerance.1 };
        run(py, |control| {
            seasons::Curve::new(self.0.clone(), quantity(lifetime, horizon), goal, control)
                .map(Curve::of)
        })
    }

    fn fill_grid(
        &self,
        thresholds: Vector,
        times: Vector,
        tolerance: (f64, f64),
        mut out: PyReadwriteArray2<f64>,
    ) -> PyResult<Found> {
        let (py, goal) = (times.py(), Goal { wanted: tolerance.0, accepted: tolerance.1 });
        let (thresholds, times, out) =
            (row_major(&thresholds), row_major(&times), out.as_slice_mut()?);
        run_large(py, 4 * (thresholds.len() + times.len()), |control| {
            seasons::fill_grid(&self.0, &thresholds, &times, goal, out, control)
        })
        .map(found)
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Threshold>()?;
    module.add_class::<WearLaw>()
}
