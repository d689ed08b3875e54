"""Scores, bounds and Monte Carlo studies. Private: use the names in `vss`."""
