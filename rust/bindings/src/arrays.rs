//! NumPy arrays as row-major slices.

use std::borrow::Cow;

use numpy::ndarray::Dimension;
use numpy::{Element, PyReadonlyArray, PyUntypedArrayMethods};

/// The entries in row-major order, copied only if the array is laid out otherwise.
pub fn row_major<'a, T: Element + Clone, D: Dimension>(
    array: &'a PyReadonlyArray<'_, T, D>,
) -> Cow<'a, [T]> {
    match array.as_slice() {
        Ok(entries) if array.is_c_contiguous() => Cow::Borrowed(entries),
        _ => Cow::Owned(array.as_array().iter().cloned().collect()),
    }
}
