"""The default method: one asynchronous trust region. Start reading at `method.py`."""
