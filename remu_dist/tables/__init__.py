"""The one reader of tables, for files as people save them. Start at `read.py`."""
