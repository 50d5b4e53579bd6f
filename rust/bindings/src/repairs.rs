//! Bindings of `wearline_core::repairs`.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, ToPyArray};
use pyo3::prelude::*;
use wearline_core::laws::algebra::{Combination, Operation};
use wearline_core::laws::atoms::Atoms;
use wearline_core::laws::measure::{self, Measure};
use wearline_core::laws::table;
use wearline_core::numerics::chebyshev::{Panel, ROW};
use wearline_core::repairs::convolution::evaluate;
use wearline_core::repairs::knots::Knotted;
use wearline_core::repairs::renewal::{Quantity, Question};
use wearline_core::repairs::{erlang, knots, mission, renewal, simulation};

use crate::arrays::row_major;
use crate::callback::run_with;
use crate::curves::named;
use crate::runtime::{run, run_large};

type Vector<'py> = PyReadonlyArray1<'py, f64>;
type Array<'py> = Bound<'py, PyArray1<f64>>;
/// A law, its limit, and whether its stays add up.
type Limited<'py, T> = (Bound<'py, T>, f64, bool);

const OPERATIONS: [(&str, Operation); 3] = [
    ("sum", Operation::Sum),
    ("difference", Operation::Difference),
    ("product", Operation::Product),
];

#[pyclass(frozen, module = "wearline._core.repairs")]
struct Table(table::Table);

#[pymethods]
impl Table {
    #[new]
    fn new(rows: Vector) -> Self {
        let panels = row_major(&rows).as_chunks::<ROW>().0.iter().map(Panel::from_row).collect();
        Self(table::Table::of_panels(panels))
    }

    fn __getnewargs__<'py>(&self, py: Python<'py>) -> (Array<'py>,) {
        (self.0.panels.iter().flat_map(Panel::to_row).collect::<Vec<_>>().into_pyarray(py),)
    }

    #[staticmethod]
    fn of(
        tail: Bound<'_, PyAny>,
        mass: f64,
        span: Vec<f64>,
        kinks: Vec<f64>,
        accuracy: [f64; 3],
    ) -> PyResult<Self> {
        run_with(&tail, |tail, _| Measure::tabulate(tail, mass, &span, &kinks, accuracy)).map(Self)
    }

    #[getter]
    fn mass(&self) -> f64 {
        self.0.mass()
    }

    fn edges<'py>(&self, py: Python<'py>) -> Array<'py> {
        let rights = self.0.panels.last().map(|panel| panel.right);
        PyArray1::from_iter(py, self.0.panels.iter().map(|panel| panel.left).chain(rights))
    }

    fn values<'py>(&self, points: Vector<'py>, density: bool) -> PyResult<Array<'py>> {
        let (py, points) = (points.py(), row_major(&points));
        let value = |x| if density { self.0.density(x) } else { self.0.tail(x) };
        Ok(run_large(py, points.len(), |control| evaluate(&points, 150.0, control, value))?
            .into_pyarray(py))
    }

    fn quadrature<'py>(&self, py: Python<'py>, pieces: usize) -> (Array<'py>, Array<'py>) {
        let (points, masses): (Vec<_>, Vec<_>) = self.0.quadrature(pieces).unzip();
        (points.into_pyarray(py), masses.into_pyarray(py))
    }
}

#[pyclass(frozen, module = "wearline._core.repairs")]
pub struct Law(pub measure::Law);

#[pymethods]
impl Law {
    #[new]
    fn new(times: Vector, masses: Vector, table: Option<Bound<'_, Table>>, beyond: f64) -> Self {
        let pairs =
            times.as_array().iter().copied().zip(masses.as_array().iter().copied()).collect();
        let table = table.map(|table| table.get().0.clone()).unwrap_or_default();
        Self(measure::Law { measure: Measure { atoms: Atoms::new(pairs, 0.0), table }, beyond })
    }

    #[getter]
    fn beyond(&self) -> f64 {
        self.0.beyond
    }

    #[getter]
    fn shortfall(&self) -> f64 {
        self.0.measure.shortfall()
    }

    /// The tail or the density of this law's sum, difference or product with `other`.
    fn combined<'py>(
        &self,
        operation: &str,
        other: Bound<'py, Self>,
        points: Vector<'py>,
        density: bool,
    ) -> PyResult<Array<'py>> {
        let (operation, points) = (named(&OPERATIONS, operation)?, row_major(&points));
        let law = Combination { first: &self.0.measure, second: &other.get().0.measure, operation };
        let value = |x| if density { law.density(x) } else { law.tail(x) };
        Ok(run_large(other.py(), points.len(), |control| evaluate(&points, 5e4, control, value))?
            .into_pyarray(other.py()))
    }

    fn parts<'py>(&self, py: Python<'py>) -> (Array<'py>, Array<'py>, Table) {
        let Measure { atoms, table } = &self.0.measure;
        (atoms.times.to_pyarray(py), atoms.masses.to_pyarray(py), Table(table.clone()))
    }
}

#[pyfunction]
fn renewals<'py>(
    laws: [Bound<'py, Law>; 2],
    quantity: &str,
    intensity: Option<f64>,
    times: Vector<'py>,
    tolerance: f64,
) -> PyResult<(Array<'py>, f64)> {
    let (py, times) = (times.py(), row_major(&times));
    let quantity = match quantity {
        "failures" => Quantity::LaterFailures,
        "repairs" => Quantity::Repairs,
        "downtime" => Quantity::Downtime,
        _ => Quantity::Unavailability,
    };
    let [up, down] = laws.each_ref().map(|law| &law.get().0);
    let question = Question { up, down, quantity, intensity, tolerance };
    let (values, error) =
        run_large(py, 12 * times.len(), |control| renewal::solve(&question, &times, control))?;
    Ok((values.into_pyarray(py), error))
}

#[pyfunction]
fn on_knots<'py>(source: Vector<'py>, laws: [[Vector<'py>; 2]; 2]) -> PyResult<[Array<'py>; 2]> {
    let (py, source) = (source.py(), row_major(&source));
    let laws = laws.each_ref().map(|law| law.each_ref().map(row_major));
    let [up, down] = laws.each_ref().map(|[cdf, masses]| Knotted { cdf, masses });
    Ok(run_large(py, 40 * source.len(), |control| knots::solve(&source, up, down, control))?
        .map(|x| x.into_pyarray(py)))
}

#[pyfunction]
fn outcomes<'py>(
    py: Python<'py>,
    sides: [Limited<'py, Law>; 2],
    tolerance: f64,
) -> PyResult<([Law; 2], Array<'py>, f64, f64)> {
    let sides = sides.each_ref().map(|(law, limit, resumes)| mission::Side {
        law: &law.get().0,
        limit: *limit,
        resumes: *resumes,
    });
    let found = run(py, |control| mission::solve(sides, tolerance, control))?;
    let delays =
        found.delays.map(|measure| Law(measure::Law { beyond: 1.0 - measure.mass(), measure }));
    Ok((delays, found.counts.into_pyarray(py), found.skipped, found.left_out))
}

#[pyfunction]
fn simulate<'py>(
    py: Python<'py>,
    sides: [Limited<'py, crate::simulation::Law>; 2],
    paths: usize,
    seed: u64,
) -> PyResult<[Array<'py>; 2]> {
    let sides = sides.each_ref().map(|(law, limit, resumes)| simulation::Stays {
        law: &law.get().0,
        limit: *limit,
        resumes: *resumes,
    });
    let ends = run_large(py, 2 * paths, |control| {
        let mut ends = [vec![0.0; paths], vec![0.0; paths]];
        simulation::simulate(&sides, seed, ends.each_mut().map(Vec::as_mut_slice), control)?;
        Ok(ends)
    })?;
    Ok(ends.map(|times| times.into_pyarray(py)))
}

#[pyfunction]
fn erlang_ticks(
    py: Python<'_>,
    sides: [(f64, f64, usize, bool); 2],
    tolerance: f64,
) -> PyResult<([Array<'_>; 2], f64, f64)> {
    let sides = sides.map(|(leaving, passing, order, resumes)| erlang::Stages {
        leaving,
        passing,
        order,
        resumes,
    });
    let ticks = run(py, |control| erlang::solve(sides, tolerance, control))?;
    Ok((ticks.ends.map(|ends| ends.into_pyarray(py)), ticks.rate, ticks.left_out))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("REACH", wearline_core::numerics::laplace::grid::REACH)?;
    module.add("SLACK", wearline_core::laws::atoms::SLACK)?;
    module.add_class::<Table>()?;
    module.add_class::<Law>()?;
    module.add_function(wrap_pyfunction!(renewals, module)?)?;
    module.add_function(wrap_pyfunction!(on_knots, module)?)?;
    module.add_function(wrap_pyfunction!(outcomes, module)?)?;
    module.add_function(wrap_pyfunction!(simulate, module)?)?;
    module.add_function(wrap_pyfunction!(erlang_ticks, module)?)
}
