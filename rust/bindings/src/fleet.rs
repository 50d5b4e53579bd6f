//! Bindings of `wearline_core::decisions::fleet`.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use wearline_core::decisions::fleet::{self, Cohort, Question, Renewals};

use crate::arrays::row_major;
use crate::runtime::{run, run_large};
use crate::simulation::{Law, Simulator};

type Vector<'py> = PyReadonlyArray1<'py, f64>;
type Matrix<'py> = PyReadonlyArray2<'py, f64>;
type Values<'py> = Bound<'py, PyArray1<f64>>;

#[pyfunction]
fn mixture<'py>(
    first: Matrix<'py>,
    sizes: Vec<u64>,
    weights: Vector<'py>,
    lattice: Option<(Vector<'py>, Matrix<'py>, Vector<'py>, Vector<'py>)>,
) -> PyResult<(Values<'py>, Values<'py>)> {
    let (py, first, weights) = (first.py(), row_major(&first), row_major(&weights));
    let lattice = lattice.as_ref().map(|parts| {
        (row_major(&parts.0), row_major(&parts.1), row_major(&parts.2), row_major(&parts.3))
    });
    let renewals = lattice.as_ref().map(|(places, masses, later, doses)| Renewals {
        places,
        masses,
        later,
        doses,
    });
    let found = run_large(py, 8 * first.len(), |control| {
        fleet::mixture(&first, &sizes, &weights, renewals, control)
    })?;
    Ok((found.masses.into_pyarray(py), found.moments.into_flattened().into_pyarray(py)))
}

#[pyfunction]
fn at_least<'py>(first: Matrix<'py>, sizes: Vec<u64>, count: u64) -> PyResult<Values<'py>> {
    let (py, first) = (first.py(), row_major(&first));
    Ok(run(py, |control| fleet::at_least(&first, &sizes, count, control))?.into_pyarray(py))
}

/// The attributes of a Python object, which have the meanings that they have in `fleet::Fleet`.
#[derive(FromPyObject)]
struct Fleet<'py> {
    simulator: Bound<'py, Simulator>,
    /// The size, the wear and the start of each.
    cohorts: Matrix<'py>,
    /// The uncertainty, the scatter, the threshold and the wear of a new unit.
    laws: [Bound<'py, Law>; 4],
    new_life: Option<Bound<'py, Law>>,
    noise: f64,
    origin: f64,
    identical: bool,
    today: f64,
    state: Option<(usize, usize)>,
}

impl<'py> Fleet<'py> {
    fn simulate(&self, question: Question, paths: usize) -> PyResult<(Values<'py>, usize)> {
        let cohort = |row: &[f64]| Cohort { size: row[0] as usize, wear: row[1], start: row[2] };
        let cohorts: Vec<_> = row_major(&self.cohorts).chunks(3).map(cohort).collect();
        let [uncertainty, scatter, threshold, new_wear] =
            self.laws.each_ref().map(|law| &*law.get().0);
        let Self { noise, origin, identical, today, state, .. } = *self;
        let fleet = fleet::Fleet {
            simulator: &self.simulator.get().0,
            cohorts: &cohorts,
            uncertainty,
            scatter,
            noise,
            threshold,
            new_wear,
            new_life: self.new_life.as_ref().map(|law| &*law.get().0),
            origin,
            identical,
            today,
            state,
        };
        let py = self.simulator.py();
        let (values, work) = run(py, |control| fleet.simulate(question, paths, control))?;
        Ok((values.into_pyarray(py), work))
    }
}

#[pyfunction]
fn failures<'py>(
    fleet: Fleet<'py>,
    times: Vec<f64>,
    replace: bool,
    paths: usize,
) -> PyResult<(Values<'py>, usize)> {
    fleet.simulate(Question::Failures { times: &times, replace }, paths)
}

#[pyfunction]
fn cohorts<'py>(
    fleet: Fleet<'py>,
    times: Vec<f64>,
    paths: usize,
) -> PyResult<(Values<'py>, usize)> {
    fleet.simulate(Question::Cohorts { times: &times }, paths)
}

#[pyfunction]
fn passages<'py>(
    fleet: Fleet<'py>,
    count: usize,
    span: f64,
    paths: usize,
) -> PyResult<(Values<'py>, usize)> {
    fleet.simulate(Question::Passage { count, span }, paths)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(mixture, module)?)?;
    module.add_function(wrap_pyfunction!(at_least, module)?)?;
    module.add_function(wrap_pyfunction!(failures, module)?)?;
    module.add_function(wrap_pyfunction!(cohorts, module)?)?;
    module.add_function(wrap_pyfunction!(passages, module)?)
}
