"""All agents in one process."""
