"""The Learn page. A lesson is a text in texts/, a scenario that its sliders set, and its figures."""
