"""The whole bill: what a run costs until it stops by itself, and whether its answer is right."""
