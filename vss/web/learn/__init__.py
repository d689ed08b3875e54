"""The Learn page: eight lessons, each a text in texts/, a scenario that its sliders set, and three figures."""
