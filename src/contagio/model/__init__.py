"""Expressions, the Model and its file format."""
