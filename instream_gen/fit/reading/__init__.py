"""The steps of `read_catches`."""
