"""Forward-backward, admm, tracking and parise, with their dense view of a game and their vote."""
