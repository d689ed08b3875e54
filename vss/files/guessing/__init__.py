"""What a file's content shows about how to read it, and the doubts about a reading."""
