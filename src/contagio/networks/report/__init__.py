"""The reports on networks. None holds an id."""
