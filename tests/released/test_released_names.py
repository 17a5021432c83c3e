"""The names and signatures of release 0.1.0. Later versions may only add to them."""

# ruff: noqa: E501

import inspect
from functools import reduce
from importlib import import_module

import pytest

EXPORTS = {
    "remu_dist": """InputError Minimum Optimizer Proposal RemuError Result Status StoreError
        least_squares load minimize scipy_method""",
    "remu_dist.analysis": """Iteration Quadratic average_kkt_error barycenter kkt_distance kkt_error
        kkt_matrix kkt_residual trace truncated_newton_error truncated_newton_step update
        warning_rate weighted_norm""",
    "remu_dist.bench": "FORMS Form Problem Sample Task more_wild",
    "remu_dist.adapters.gest": "RemuGenerator",
}

# Each as a stub. `Result`, `Proposal` and `Task` are built only by the package, from private parts.
SIGNATURES = {
    "remu_dist": {
        "minimize": lambda fun, x0: ...,
        "least_squares": lambda fun, x0: ...,
        "load": lambda store: ...,
        "scipy_method": lambda fun, x0, args=(): ...,
        "Minimum": lambda x, fun, converged, parameters: ...,
        "Optimizer": lambda x0, objective="scalar", *, workers=None, history=None: ...,
        "Optimizer.ask": lambda self: ...,
        "Optimizer.tell": lambda self, id, values: ...,
        "Optimizer.result": lambda self: ...,
        "Result.confidence_intervals": lambda self, level=0.95: ...,
    },
    "remu_dist.analysis": {
        "Iteration": (
            lambda evaluations, centre, radius, weights, points, values, previous, model, kkt_residual: (
                ...
            )
        ),
        "Quadratic": lambda centre, constant, gradient, hessian: ...,
        "Quadratic.__call__": lambda self, x: ...,
        "Quadratic.about": lambda self, centre: ...,
        "average_kkt_error": lambda displacements, weights, radius, epsilon: ...,
        "barycenter": lambda displacements, radius, epsilon: ...,
        "kkt_distance": lambda matrix, other: ...,
        "kkt_error": lambda displacements, weights, other, radius: ...,
        "kkt_matrix": lambda displacements, weights, radius: ...,
        "kkt_residual": lambda matrix, misfit: ...,
        "trace": (
            lambda fun, x0, *, preset="paper-simple", weights=None, points=None, radius=1.0, max_evals=100: (
                ...
            )
        ),
        "truncated_newton_error": lambda model, other, radius: ...,
        "truncated_newton_step": lambda model, radius: ...,
        "update": lambda old, points, values, weights, radius: ...,
        "warning_rate": lambda residuals, threshold=1e-8: ...,
        "weighted_norm": lambda model, weights, radius: ...,
    },
    "remu_dist.bench": {
        "Form": lambda problem, name="smooth", sigma=0.01, seed=0: ...,
        "Form.__call__": lambda self, x: ...,
        "Form.sample": lambda self, x: ...,
        "Problem": lambda name, x0, *, residuals=None, value=None, best=None, bounds=None: ...,
        "Sample": lambda ticket, value, residuals: ...,
        "Task.start": lambda self, x: ...,
        "Task.wait": lambda self: ...,
        "Task.batch": lambda self, points: ...,
        "Task.value": lambda self, x: ...,
        "Task.residuals": lambda self, x: ...,
        "more_wild": lambda: ...,
    },
    "remu_dist.adapters.gest": {
        "RemuGenerator": lambda vocs, x0=None, *, residuals=None, workers=None: ...,
        "RemuGenerator.suggest": lambda self, num_points=None: ...,
        "RemuGenerator.ingest": lambda self, results: ...,
        "RemuGenerator.result": lambda self: ...,
    },
}


@pytest.mark.parametrize("module", EXPORTS)
def test_a_star_import_gives_every_name(module):
    exec(f"from {module} import *", names := {})
    assert set(EXPORTS[module].split()) <= names.keys()


@pytest.mark.parametrize(
    ("module", "name"), [(module, name) for module, names in SIGNATURES.items() for name in names]
)
def test_every_call_that_was_valid_means_the_same(module, name):
    now = inspect.signature(reduce(getattr, name.split("."), import_module(module)))
    old = inspect.signature(SIGNATURES[module][name]).parameters.values()
    positional = [each.name for each in old if each.kind is each.POSITIONAL_OR_KEYWORD]
    assert now.bind(*positional).arguments == {each: each for each in positional}
    now.bind(**{each.name: None for each in old})
    least = now.bind(**{each.name: None for each in old if each.default is each.empty})
    least.apply_defaults()
    for each in old:
        if each.default is not each.empty:
            assert least.arguments.get(each.name) == each.default
