"""Scenarios, sensitivity and optimal control."""
