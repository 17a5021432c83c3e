"""One evaluation: of a Python function, or of an external program in a fresh folder."""
