"""Readers of recordings and writers of results. Private: use the names in `vss`."""
