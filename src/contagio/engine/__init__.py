"""Compiled rates and the solvers that run them."""
