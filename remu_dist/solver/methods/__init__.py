"""How the next point is chosen. Each folder is one `Method`."""
