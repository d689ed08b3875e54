"""What other radars add: the search for bursts, their atoms and fit, and what the fit leaves."""
