"""Equilibria, reproduction numbers and proofs, for any model."""
