"""Summaries, figures, pages and exported tables."""
