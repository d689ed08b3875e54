"""What a radar receives, and what a method makes of it. Private: use the names in `vss`."""
