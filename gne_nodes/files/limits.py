"""How large an input may be. Past these, a file is refused before it can exhaust the machine."""

FILE_BYTES = 16 * 2**20
NESTING = 32
VALUES = 2_000_000  # after aliases are expanded
AGENTS = 100_000
DIMENSION = 200
CONSTRAINTS = 200
MATRIX_ENTRIES = 20_000_000  # agents * n * (n + m)
EDGES = 2_000_000
MAGNITUDE = 1e30
NAME_LENGTH = 200
