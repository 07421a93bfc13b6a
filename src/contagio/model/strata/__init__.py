"""Strata in a model file, which expand on loading into an ordinary model."""
