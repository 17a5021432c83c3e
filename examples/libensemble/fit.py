"""A fit under libEnsemble, on three local simulation workers.

pip install ".[gest]" libensemble
python examples/libensemble/fit.py [--batches]
"""

import json
import sys

import numpy as np
from gest_api.vocs import VOCS, Observable
from libensemble import Ensemble
from libensemble.alloc_funcs.start_only_persistent import only_persistent_gens
from libensemble.specs import AllocSpecs, ExitCriteria, GenSpecs, LibeSpecs, SimSpecs

from remu_dist.adapters.gest import RemuGenerator

WORKERS = 3
HOURS = np.arange(6.0)
MEASURED = 5 * np.exp(-0.5 * HOURS)  # made up


def simulate(inputs, **_):
    misses = inputs["height"] * np.exp(-inputs["rate"] * HOURS) - MEASURED
    return {"misses": misses, "misfit": misses @ misses}


if __name__ == "__main__":
    vocs = VOCS(
        variables={"height": [0, 20], "rate": [0, 3]},
        objectives={"misfit": "MINIMIZE"},
        observables={"misses": Observable(dtype=(float, HOURS.shape))},
    )
    generator = RemuGenerator(vocs, residuals="misses")
    ensemble = Ensemble(
        libE_specs=LibeSpecs(comms="local", nworkers=WORKERS, gen_on_manager=True),
        sim_specs=SimSpecs(simulator=simulate, vocs=vocs),
        # With no batch_size, each result that returns is answered with one new point.
        gen_specs=GenSpecs(generator=generator, vocs=vocs, initial_batch_size=WORKERS),
        alloc_specs=AllocSpecs(
            alloc_f=only_persistent_gens, user={"async_return": "--batches" not in sys.argv}
        ),
        exit_criteria=ExitCriteria(sim_max=100),
    )
    history, *_ = ensemble.run()
    ended = history[history["sim_ended"]]
    best = ended[ended["misfit"].argmin()]
    print(json.dumps({"height": best["height"], "rate": best["rate"], "evaluations": len(ended)}))
