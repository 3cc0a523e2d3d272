"""What agents send, and its encoding as bytes."""
