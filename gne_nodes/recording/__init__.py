"""What a run leaves behind: its result, its curve, its bag, and the report drawn from them."""
