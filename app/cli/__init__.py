"""The `voltfair` command."""
