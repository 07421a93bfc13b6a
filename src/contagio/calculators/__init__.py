"""Screening and transmission risk. These load no numerical library unless a fit needs one, so they answer at once."""
