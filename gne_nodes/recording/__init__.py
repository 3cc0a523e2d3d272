"""What a run leaves behind: its result, its curve and its bag."""
