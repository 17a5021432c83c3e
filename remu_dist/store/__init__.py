"""The durable record of a run: one SQLite file in a folder. docs/store.md gives the format."""
