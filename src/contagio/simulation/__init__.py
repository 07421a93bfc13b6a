"""Runs of a model, exact or by chance."""
