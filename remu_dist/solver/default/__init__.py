"""The default method: asynchronous, on corrected models. Start reading at `method.py`."""
