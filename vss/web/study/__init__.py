"""The Study page: its form, its runs and its downloads."""
