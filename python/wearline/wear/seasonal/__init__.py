"""Lifetimes and wear with seasons or shocks, by a Fourier series in the wear."""
