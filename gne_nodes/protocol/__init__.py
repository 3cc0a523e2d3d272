"""One agent with no input or output: bytes and time go in, bytes come out. It needs only numpy."""
