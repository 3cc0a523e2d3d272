"""A scenario as a checked problem, and its graph."""
