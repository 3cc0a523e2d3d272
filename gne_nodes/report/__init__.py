"""Plots, the report page, and the paper's figures."""
