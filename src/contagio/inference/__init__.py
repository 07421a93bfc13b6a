"""Likelihoods, fitting and intervals."""
