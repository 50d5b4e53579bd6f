//! Bindings of `wearline_core::fitting`.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use wearline_core::fitting::filter::Population;
use wearline_core::fitting::scoring::Paths;
use wearline_core::{Control, Result};

use crate::arrays::row_major;
use crate::runtime::run_large;

type Vector<'py> = Bound<'py, PyArray1<f64>>;
type Numbers = [f64; Population::NUMBERS];

/// The fields of `Paths`.
#[derive(FromPyObject)]
struct Arrays<'py>(
    PyReadonlyArray1<'py, usize>,
    PyReadonlyArray1<'py, f64>,
    PyReadonlyArray1<'py, f64>,
    PyReadonlyArray2<'py, f64>,
    PyReadonlyArray2<'py, f64>,
    PyReadonlyArray2<'py, f64>,
);

impl Arrays<'_> {
    fn run<T: Send>(&self, job: impl FnOnce(Paths, Control) -> Result<T> + Send) -> PyResult<T> {
        let edges = self.0.as_array().to_vec();
        let [readings, wear] = [&self.1, &self.2].map(row_major);
        let [dose, slope, exposure] = [&self.3, &self.4, &self.5].map(row_major);
        if readings.is_empty() || !edges.is_sorted_by(|a, b| a < b) {
            return Err(PyValueError::new_err("every unit needs an inspection"));
        }
        let paths = Paths {
            edges: &edges,
            readings: &readings,
            wear: &wear,
            dose: &dose,
            slope: &slope,
            exposure: &exposure,
        };
        run_large(self.0.py(), 16 * readings.len(), |control| job(paths, control))
    }
}

#[pyfunction]
fn smooth<'py>(
    py: Python<'py>,
    paths: Arrays<'py>,
    population: Numbers,
    shifts: bool,
    positive: bool,
) -> PyResult<(f64, Vector<'py>, Vector<'py>, Vector<'py>)> {
    let all = Population::new(population, shifts);
    let found = paths.run(|paths, control| paths.smooth(&all, positive, control))?;
    let [wear, surprises, summaries] =
        [found.wear, found.surprises, found.summaries].map(|values| values.into_pyarray(py));
    Ok((found.deviance, wear, surprises, summaries))
}

#[pyfunction]
fn score<'py>(
    py: Python<'py>,
    paths: Arrays<'py>,
    populations: Vec<Numbers>,
    shifts: bool,
) -> PyResult<(Vector<'py>, Vector<'py>)> {
    let all: Vec<_> = populations.into_iter().map(|row| Population::new(row, shifts)).collect();
    let [scores, information] = paths.run(|paths, control| paths.score(&all, control))?;
    Ok((scores.into_pyarray(py), information.into_pyarray(py)))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(smooth, module)?)?;
    module.add_function(wrap_pyfunction!(score, module)?)
}
