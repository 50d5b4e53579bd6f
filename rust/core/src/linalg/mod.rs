//! Dense linear algebra: products, solves and the matrix exponential.
