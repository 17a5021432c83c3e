"""What the probes round a point show. The rows alone decide it, so a reader needs no solver."""
