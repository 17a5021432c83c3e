"""A generator that follows the gest-api standard, for libEnsemble and Xopt."""

from importlib.util import find_spec

if find_spec("gest_api") is None:
    raise ModuleNotFoundError(
        'The generator needs gest-api. In the remu-dist folder, run `pip install ".[gest]"`.',
        name="gest_api",
    )

from remu_dist.adapters.gest.generator import RemuGenerator

__all__ = ["RemuGenerator"]
