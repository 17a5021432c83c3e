"""The loop on Ray: the caller starts a driver actor, whose pool starts the worker actors."""

import os

# Read once, when Ray is imported. Under `uv run` it would upload the current folder otherwise.
os.environ.setdefault("RAY_ENABLE_UV_RUN_RUNTIME_ENV", "0")
