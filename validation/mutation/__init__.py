"""How many small faults the tests catch. It needs fork, so Linux or macOS."""
