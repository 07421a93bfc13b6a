"""Speed beside peers and baselines, each pair measured in one run on the same work."""
