"""How large an input may be. Past these, a file is refused before it can exhaust the machine."""

FILE_BYTES = 16 * 2**20
NESTING = 32
VALUES = 6_000_000  # after aliases are expanded
AGENTS = 100_000
DIMENSION = 1000
CONSTRAINTS = 2000
MATRIX_ENTRIES = 40_000_000  # agents * n * (n + m), with the longest action's n
EDGES = 2_000_000
MAGNITUDE = 1e30
NAME_LENGTH = 200
