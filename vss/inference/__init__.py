"""Sparse Bayesian inference of objects, bursts and noise. Private: use the names in `vss`."""
