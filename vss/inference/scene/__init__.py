"""The scene: lines, the static scene and angles."""
