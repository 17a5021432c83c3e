"""The `remu` command."""
