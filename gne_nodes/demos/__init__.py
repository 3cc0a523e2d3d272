"""Simulated robots and their controllers, which show a fleet in a closed loop."""
