//! Bindings of `wearline_core::markov`.

use numpy::{
    IntoPyArray, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray2, PyUntypedArrayMethods,
};
use pyo3::prelude::*;
use wearline_core::markov::generator::{stationary as stationary_law, validated};

use crate::arrays::row_major;
use crate::runtime::run;

#[pyfunction]
fn generator<'py>(
    matrix: PyReadonlyArray2<'py, f64>,
    name: &str,
    rounding: f64,
) -> PyResult<Bound<'py, PyArray2<f64>>> {
    let (py, size, entries) = (matrix.py(), matrix.shape()[0], row_major(&matrix));
    run(py, |_| validated(&entries, size, name, rounding))?.into_pyarray(py).reshape([size, size])
}

#[pyfunction]
fn stationary<'py>(generator: PyReadonlyArray2<'py, f64>) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let (py, size, entries) = (generator.py(), generator.shape()[0], row_major(&generator));
    Ok(run(py, |control| stationary_law(&entries, size, control))?.into_pyarray(py))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(generator, module)?)?;
    module.add_function(wrap_pyfunction!(stationary, module)?)
}
