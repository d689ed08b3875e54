"""What a scenario consists of: its sections, their checks and defaults, and how they are stored."""
