import math
import pickle
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from femheat.errors import InputError
from femheat.text.formula import MAX_FORMULA_DEPTH, compile_formula

pytestmark = pytest.mark.filterwarnings("error")


def value(text, **values):
    return compile_formula(text)(values)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2*x^2", 19),
        ("-x^2", -9),
        ("2^x^2", 512),
        ("2**-1 + 7 % x + 1/2", 2),
        ("−2×x² + 9·x⁻¹", -15),
        ("SIN(PI/2) + Cos(π) + e", math.e),
        ("  1 +\n\tx ", 4),
        ("(x > 2) + (x >= 3) - (x != 3) + (x == 3)", 3),
        ("(1 < x <= 3) + 10*(1 < x < 2)", 1),
        ("5 IF x < 1 Else 6", 6),
        ("where(x ≥ 3, 1, 2)", 1),
        ("step(x - 3) + step(-1) + sign(-x) + abs(-x)", 3),
        ("min(5, 4, x) + max(1, 2)", 5),
        ("hypot(x, 4) + atan2(1, 0)", 5 + math.pi / 2),
        ("1.e2 + .5E+1", 105),
    ],
)
def test_values(text, expected):
    assert value(text, x=3) == pytest.approx(expected, rel=1e-15)


FUNCTIONS = "sin cos tan asin acos atan sinh cosh tanh exp log log10 sqrt floor erf erfc"


@pytest.mark.parametrize("name", FUNCTIONS.split())
def test_functions_agree_with_the_standard_library(name):
    assert value(f"{name}(x)", x=0.3) == pytest.approx(getattr(math, name)(0.3), rel=1e-14)


def test_variables_broadcast_as_floats_and_are_left_alone():
    assert compile_formula("T*t + pi").variables == {"T", "t"}
    assert value("x^y", x=np.array([[1], [2]]), y=np.array([-1, 2])).tolist() == [[1, 1], [0.5, 4]]
    x = np.ones(2)
    assert not np.shares_memory(value("x", x=x), x)
    with pytest.raises(InputError, match="formula uses y"):
        value("x + y", x=1)


@pytest.mark.parametrize("text", ["9**9**9", "9^9^9^9", "1/0", "(-8)^0.5", "log(0)", "1 % 0"])
def test_what_is_not_finite_is_returned_quietly(text):
    assert not np.isfinite(value(text))


@pytest.mark.parametrize("text", ["{} > 0", "step({})", "1 if {} else 2", "max({}, 1)"])
def test_an_undefined_value_is_not_hidden(text):
    assert np.isnan(value(text.format("sqrt(-1)")))


def test_the_branch_not_taken_may_be_undefined():
    assert value("sqrt(x) if x > 0 else 0", x=np.array([-1, 4])).tolist() == [0, 2]


def test_a_formula_travels_between_processes():
    assert pickle.loads(pickle.dumps(compile_formula("erf(x) < 1")))({"x": 0.0}) == 1


def test_the_deepest_formula_allowed():
    assert value("+".join(["1"] * MAX_FORMULA_DEPTH)) == MAX_FORMULA_DEPTH


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('math').pi", "character"),
        ("x.real", "may hold only"),
        ("x[0]", "character"),
        ("1 # 2", "character"),
        ("True", "may hold only"),
        ("x // 2", "may hold only"),
        ("x in y", "may hold only"),
        ("sin(*x)", "may hold only"),
        ("sin(x=1)", "may hold only"),
        ("2(x + 1)", "product"),
        ("x(1 + y)", "product"),
        ("2x", "product"),
        ("1j", "product"),
        ("1if x else 2", "product"),
        ("2,5*x", "decimals"),
        ("sin(2,5)", "one argument"),
        ("min(1)", "two arguments"),
        ("5% + 1", "remainder"),
        ("X + 1", "Did you mean 'x'"),
        ("temp", "Did you mean 'T'"),
        ("ln(x)", "Did you mean 'log'"),
        ("sqr(x)", "Did you mean 'sqrt'"),
        ("sin", "brackets"),
        ("(1 + x", "brackets"),
        (" ", "empty"),
        ("1e999", "too large"),
        ("9" * 400, "too large"),
        ("1+" * 3000 + "1", "longer"),
        ("1+" * 1900 + "1", "deep"),
        ("-" * 3900 + "1", "deep"),
        ("2^" * 1900 + "1", "deep"),
        ("(" * 1000 + "1" + ")" * 1000, "deep"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        compile_formula(text)
    assert "formula" in str(refusal.value)


PIECES = [*"x019.e+-*/^%(),<= ²", " if ", " else ", " is ", " not ", "max(", "sin(", "where("]


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES) | st.text(max_size=1)))
def test_any_text_is_evaluated_or_refused(pieces):
    with suppress(InputError):
        assert value("".join(pieces), x=np.array([-1.0, 0, 2])).dtype == float
