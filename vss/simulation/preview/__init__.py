"""What a scenario means, and how to mend it, without making its signal."""
