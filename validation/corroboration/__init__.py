"""Patterns of real trout (TRACE section 8), tried on Belagua. docs/corroboration.md has designs and criteria."""
