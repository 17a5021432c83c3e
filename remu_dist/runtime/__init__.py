"""One event loop over a pool of workers. Start reading at `loop.py`, then `launch.py`."""
