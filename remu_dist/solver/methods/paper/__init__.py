"""The algorithms of the paper, as printed. They are sequential, so each is a generator."""
