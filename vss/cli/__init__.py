"""The `vss` command: one module a subcommand."""
