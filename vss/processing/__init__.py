"""Whole recordings: the workers, the run over every frame, and its figures."""
