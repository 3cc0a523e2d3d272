"""Costs, sets, the game and its central solution."""
