"""From bursts to the radars that sent them. docs/interferers.md has the model; `naming` is the way in."""
