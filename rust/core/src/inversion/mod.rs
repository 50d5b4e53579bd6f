//! Numerical inversion of Laplace transforms in one and two dimensions.
