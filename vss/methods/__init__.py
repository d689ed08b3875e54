"""Each method behind one interface. Private: use `vss.mitigate` and `vss.iterate`."""
