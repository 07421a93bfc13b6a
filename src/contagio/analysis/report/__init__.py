"""The report on a model's analysis."""
