"""Arithmetic from text: its values, its derivatives, and what it refuses."""

import json
import math
import pickle

import numpy as np
import pytest

from remu_dist import InputError
from remu_dist.expressions import Derived

X = np.array([1.5, 0.4])
A, B = X


def derived(text):
    return Derived.checked({"d": text}, ["a", "b"])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2 * a - b / 4 + 1e-1", 2 * A - B / 4 + 0.1),
        ("a - b - 1", A - B - 1),
        ("a / b / 2 * a", A / B / 2 * A),
        ("-a^2", -(A**2)),
        ("a ** -b ^ 2", A ** -(B**2)),
        ("(b - a)^3 − .5", (B - A) ** 3 - 0.5),
        ("exp(a) * log(b) + log10(a) / sqrt(b)", math.exp(A) * math.log(B) + np.log10(A) / B**0.5),
        ("sin(pi * b) + cos(a) * tan(b)", math.sin(math.pi * B) + math.cos(A) * math.tan(B)),
        ("atan(a) * tanh(b) * a", math.atan(A) * math.tanh(B) * A),
        ("min(a, b, 1) + max(a, 2 * b) * abs(b - a)", B + A * (A - B)),
        ("3", 3),
    ],
)
def test_values_are_pythons_and_derivatives_match_differences(text, value):
    one = derived(text)
    assert one.values(X) == pytest.approx([value], rel=1e-14)
    differences = [(one.values(X + h) - one.values(X - h))[0] / 2e-6 for h in 1e-6 * np.eye(2)]
    assert one.jacobian(X)[0] == pytest.approx(differences, rel=1e-7, abs=1e-9)


def test_definitions_use_each_other_in_any_order_and_travel():
    texts = {"last": "lambda * `k-1`", "lambda": "`k-1` + α"}
    one = pickle.loads(pickle.dumps(Derived.checked(texts, ["k-1", "α"])))
    assert one == Derived.checked(json.loads(json.dumps(one.texts)), ["k-1", "α"])
    assert one.names == ("last", "lambda")
    assert one.values(np.array([2, 3])).tolist() == [10, 5]
    assert one.jacobian(np.array([2, 3])).tolist() == [[7, 2], [1, 1]]


@pytest.mark.parametrize(
    "text",
    ["log(-a)", "1 / (a - a)", "(-a)^b", "a^9^9", "min(1, sqrt(-a))", "log(-a)^0", "1/exp(999*a)"],
)
def test_what_is_undefined_is_nan(text):
    assert np.isnan(derived(text).values(X)).all()
    assert np.isnan(derived(text).jacobian(X)[0, 0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a * aa", "unknown name 'aa' .did you mean 'a'"),
        ("d + 1", "cycle d -> d"),
        ("a.real", "found '.' at character 2"),
        ("open('x')", "unknown function 'open'"),
        ("a if b else 1", "found 'if'"),
        ("2 a", "expected an operator"),
        ("(a", "found the end"),
        ("", "found the end"),
        ("a <= b", "found '<='"),
        ("log(a, 2)", "one argument"),
        ("max(a)", "two or more"),
        ("a / (1 - 1)", "division by zero"),
        ("9**9**9**9", "too large"),
        ("1e999", "too large"),
        (2, "as text"),
        pytest.param("(" * 999 + "a" + ")" * 999, "too deeply", id="brackets"),
        pytest.param("-" * 999 + "a", "too deeply", id="signs"),
        pytest.param("a+" * 9999 + "a", "too long", id="long"),
    ],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(InputError, match=f"^derived.d: .*{message}"):
        derived(text)


def test_long_sums_and_chains_work_but_one_that_doubles_is_refused():
    assert derived("+".join("a" * 4000)).jacobian(X).tolist() == [[4000, 0]]
    deepest = derived("1 - 2 / -abs(" * 19 + "a" + ")" * 19)
    assert np.isfinite(pickle.loads(pickle.dumps(deepest)).jacobian(X)).all()
    chain = {f"p{at + 1}": f"p{at} + 1" for at in reversed(range(3000))}
    assert Derived.checked(chain, ["p0"]).values(np.zeros(1))[0] == 3000
    with pytest.raises(InputError, match="p20: too large"):
        Derived.checked({f"p{at + 1}": f"p{at} * p{at}" for at in range(99)}, ["p0"])
    with pytest.raises(InputError, match=r"cycle (p -> q -> r -> p|q -> r -> p -> q)"):
        Derived.checked({"p": "q", "q": "r", "r": "p"}, ["a"])
