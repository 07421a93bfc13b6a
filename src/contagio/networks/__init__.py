"""Spread on a sexual network, by Mukwembi's threshold rule and by chance."""
