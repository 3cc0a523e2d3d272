"""The kinds of row in an agent's set, behind one interface."""
