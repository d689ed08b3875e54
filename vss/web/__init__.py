"""The dashboard's server and shared page parts. Private: use the names in `vss`."""
