"""The `sensitivity` command."""
