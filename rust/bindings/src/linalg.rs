//! Bindings of `wearline_core::numerics::linalg`.

use num_complex::Complex64;
use numpy::{Element, PyReadwriteArray3, PyUntypedArrayMethods};
use pyo3::prelude::*;
use wearline_core::Control;
use wearline_core::numerics::linalg::{self, Number};

use crate::runtime::run;

#[derive(FromPyObject)]
enum Matrices<'py> {
    Real(PyReadwriteArray3<'py, f64>),
    Complex(PyReadwriteArray3<'py, Complex64>),
}

/// Exponentiates a contiguous stack of matrices in place, and tells if all stays finite.
#[pyfunction]
fn exponentiate(matrices: Matrices) -> PyResult<bool> {
    fn apply<T: Number + Element>(
        mut matrices: PyReadwriteArray3<T>,
        expm: fn(&mut [T], usize, Control) -> wearline_core::Result<()>,
    ) -> PyResult<bool> {
        let (py, size, entries) = (matrices.py(), matrices.shape()[2], matrices.as_slice_mut()?);
        run(py, |control| {
            expm(entries, size, control)?;
            Ok(linalg::all_finite(entries))
        })
    }
    match matrices {
        Matrices::Real(matrices) => apply(matrices, linalg::expm_real_batch),
        Matrices::Complex(matrices) => apply(matrices, linalg::expm_complex_batch),
    }
}

#[pyfunction]
fn multiply_adds(py: Python<'_>, rounds: u32) -> PyResult<f64> {
    run(py, |_| Ok(linalg::multiply_adds(rounds)))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("MAX_SIZE", linalg::MAX_SIZE)?;
    module.add_function(wrap_pyfunction!(exponentiate, module)?)?;
    module.add_function(wrap_pyfunction!(multiply_adds, module)?)
}
