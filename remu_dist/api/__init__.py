"""The Python functions that run a whole optimization, or load one."""
