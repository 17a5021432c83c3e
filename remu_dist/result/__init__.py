"""What a run has found, worked out from its rows alone."""
