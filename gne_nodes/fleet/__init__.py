"""Robots' and monitors' files, splitting, live changes and saved state."""
