"""The `fit growth` command."""
