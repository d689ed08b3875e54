"""Whole recordings: the workers, the run over every frame, its figures, and a quick screening."""
