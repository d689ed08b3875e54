"""Readers: from a file's bytes to frames of samples."""
