"""Plotly figures from results. Private: use the names in `vss`."""
