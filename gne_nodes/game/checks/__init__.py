"""Checks of a game and of an answer."""
