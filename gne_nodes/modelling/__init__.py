"""A CVXPY model, compiled to numbers. Only modules in here import cvxpy."""
