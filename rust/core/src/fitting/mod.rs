//! The likelihoods of fits.
