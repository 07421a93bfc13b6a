"""Guaranteed bounds for a model whose parameters are uncertain and may change over time."""
