"""One self-contained HTML page about a run. Start at `page.py`."""
