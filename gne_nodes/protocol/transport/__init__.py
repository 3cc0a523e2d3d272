"""Links to neighbours: signs of life, resending, and long documents in pieces."""
