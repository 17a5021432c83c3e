"""Test problems, and the ten forms of each."""
