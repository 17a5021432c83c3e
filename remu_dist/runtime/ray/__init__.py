"""The loop on Ray: the caller starts a driver actor, whose pool starts the worker actors."""

import logging
import os

# These must come before Ray is imported.
os.environ.setdefault("RAY_ENABLE_UV_RUN_RUNTIME_ENV", "0")  # or `uv run` uploads the folder
os.environ.setdefault("RAY_COLOR_PREFIX", "0")  # or a batch job's log fills with colour codes
logging.getLogger("ray.widgets.util").setLevel(logging.WARNING)  # or a notebook gets its advice
