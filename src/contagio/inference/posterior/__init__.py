"""Priors, and draws from the posterior of a fit."""
