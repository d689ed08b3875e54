"""How to get out of the interferers' way. docs/interferers.md has the reasoning; `ranking` is the way in."""
