"""What the radar adds itself: offset and settling, its filter, its noise, and its faults."""
