"""Scenarios and the frames that they give. Private: use the names in `vss`."""
