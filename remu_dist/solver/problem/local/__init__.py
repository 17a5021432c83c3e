"""The objective as some models have it, and how its steps are found. Start at `local_problem.py`."""
