"""Ask and tell. Start reading at `solver.py`.

`problem/` is what is asked, `evidence/` is what is known, and `methods/` choose the next point.
"""
