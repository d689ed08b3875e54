"""Radar configuration files. Each reader gives a `Setup`."""
