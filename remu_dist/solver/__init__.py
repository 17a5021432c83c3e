"""Ask and tell: which point next. Start reading at `solver.py`, then `default/`."""
