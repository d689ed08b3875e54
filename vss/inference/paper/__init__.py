"""The algorithm of Toth, Leitinger and Witrisal as published, and its joint variant. See docs/paper.md."""
