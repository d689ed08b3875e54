"""Reading the files that radars write, and writing results. Private: use `vss.load`."""
