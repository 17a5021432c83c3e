"""The check of an answer by probes round it. Start reading at `check.py`."""
