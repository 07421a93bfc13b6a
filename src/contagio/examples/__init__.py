"""The example files."""
