"""The kinds of term in a cost: quadratic, and Python code."""
