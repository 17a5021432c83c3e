"""Fronts for other tools: SciPy's `minimize`, and libEnsemble and Xopt through gest-api."""
