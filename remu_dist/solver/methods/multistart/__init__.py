"""Several trust regions in one run, each a default method that believes itself alone."""
