"""How large an input may be. Past these, a file is refused before it can exhaust the machine."""

FILE_BYTES = 16 * 2**20
TABLE_BYTES = 256 * 2**20
TABLE_CELLS = 20_000_000
NESTING = 32
VALUES = 6_000_000  # after aliases are expanded
AGENTS = 100_000
DIMENSION = 200_000
CONSTRAINTS = 5000  # shared ones, for which the root solves a dense system
OWN_ROWS = 400_000
NONZEROS = 40_000_000  # of one matrix, and of all agents' together
DENSE_ENTRIES = 40_000_000  # agents * n * (n + m), for the methods that store zeros too
EDGES = 2_000_000
MAGNITUDE = 1e30
NAME_LENGTH = 200
