"""`help()` is enough to start: every public name explains its arguments, and shows its use."""

import doctest
import inspect
import re

import pytest

import remu_dist as remu
from remu_dist import analysis, bench
from remu_dist.adapters import gest

PUBLIC = {
    f"{module.__name__}.{name}": member
    for module in (remu, analysis, bench, gest)
    for name in module.__all__
    if callable(member := getattr(module, name))
}
MEMBERS = {
    f"{name}.{key}": member
    for name, owner in PUBLIC.items()
    if inspect.isclass(owner)
    for key, member in vars(owner).items()
    if not key.startswith("_") or key == "__call__"
    if inspect.isfunction(member) or hasattr(member, "fget") or hasattr(member, "func")
}


def entries(member, *sections):
    """The names under those headings of its docstring, each with its text."""
    pattern = rf"^(?:{'|'.join(sections)})\n-+\n(.*?)(?:\n\n|\Z)"
    text = "\n".join(re.findall(pattern, inspect.getdoc(member), re.DOTALL | re.MULTILINE))
    found = re.findall(r"^\**([\w, ]+?)(?: : .*)?((?:\n    .*)+)", text, re.MULTILINE)
    return {name: said for names, said in found for name in names.split(", ")}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried > 0 == failed


@pytest.mark.parametrize("name", [*PUBLIC, *MEMBERS])
def test_every_argument_is_typed_and_explained(name):
    member = (PUBLIC | MEMBERS)[name]
    assert member.__doc__
    if member is remu.Status:
        assert set(entries(member, "Attributes")) == set(member.__members__)
    elif callable(member) and not (inspect.isclass(member) and issubclass(member, Exception)):
        for key, parameter in inspect.signature(member).parameters.items():
            if key != "self" and not key.startswith("_"):
                assert parameter.annotation is not parameter.empty
                assert key in entries(member, "Parameters", "Attributes")


@pytest.mark.parametrize("other", [remu.least_squares, remu.Optimizer, gest.RemuGenerator])
def test_a_shared_keyword_is_explained_in_the_same_words(other):
    signatures = [inspect.signature(each).parameters for each in (remu.minimize, other)]
    assert all(each.kind is not each.VAR_KEYWORD for own in signatures for each in own.values())
    ours, theirs = (entries(each, "Parameters") for each in (remu.minimize, other))
    shared = ours.keys() & theirs.keys() - {"fun", "x0", "args", "bounds", "workers", "max_evals"}
    assert len(shared) > 10
    for key in shared:
        assert signatures[0][key].annotation == signatures[1][key].annotation
        assert ours[key].split() == theirs[key].split()
