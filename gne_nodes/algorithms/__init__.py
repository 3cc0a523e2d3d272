"""The distributed algorithms, free of input and output, and the stopping test that they share."""
