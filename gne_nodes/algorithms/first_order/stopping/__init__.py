"""The stopping test: what agents sum, and how the root judges the sums."""
