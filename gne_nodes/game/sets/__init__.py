"""The set of one agent, stacked sets, polytopes, totals and cones."""
