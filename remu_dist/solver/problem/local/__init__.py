"""The objective as some models have it, and its steps. Start reading at `local_problem.py`."""
