"""Measures the power and the false selections of `les stability` on simulated data."""
