"""Frames, results and cleaned captures, written whole or not at all."""
