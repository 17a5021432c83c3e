"""Linear constraints: as the user gives them, and as the polytope that is searched."""
