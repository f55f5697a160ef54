"""Formulas that users write, checked against a list of what is allowed and never run as Python."""

import ast
import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from femheat.arrays import Floats
from femheat.errors import InputError, suggest

MAX_FORMULA_LENGTH = 4000
MAX_FORMULA_DEPTH = 150

VARIABLES = ("x", "y", "r", "z", "t", "T")
_CONSTANTS = {"pi": math.pi, "e": math.e}


class _Operation(NamedTuple):
    function: Callable[..., Any]
    arguments: int


# A formula in postfix order: numbers, names of variables, and operations on what came before.
_Step = float | str | _Operation


def _where(condition: Floats, chosen: Floats, otherwise: Floats) -> Floats:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, chosen, otherwise))


def _comparison(tests: list[np.ufunc]) -> Callable[..., Floats]:
    """A chain such as a < b <= c, as 1 or 0. It must not hide a side that is not a number."""

    def compare(*sides: Floats) -> Floats:
        holds = (test(*pair) for test, *pair in zip(tests, sides, sides[1:], strict=False))
        undefined = reduce(np.logical_or, map(np.isnan, sides))
        return np.where(undefined, np.nan, reduce(np.logical_and, holds))

    return compare


def _special(name: str) -> Callable[[Floats], Any]:
    def function(argument: Floats) -> Any:
        import scipy.special

        return getattr(scipy.special, name)(argument)

    return function


_OF_ONE = "sin cos tan asin acos atan sinh cosh tanh exp log log10 sqrt abs floor sign"
_FUNCTIONS = {name: _Operation(getattr(np, name), 1) for name in _OF_ONE.split()} | {
    "erf": _Operation(_special("erf"), 1),
    "erfc": _Operation(_special("erfc"), 1),
    "step": _Operation(lambda argument: np.heaviside(argument, 1.0), 1),
    "atan2": _Operation(np.atan2, 2),
    "hypot": _Operation(np.hypot, 2),
    "min": _Operation(np.minimum, 2),
    "max": _Operation(np.maximum, 2),
    "where": _Operation(_where, 3),
}
_OPERATORS: dict[type[ast.AST], np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Mod: np.mod,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_SYMBOLS = str.maketrans(
    dict(zip("−–×·⋅÷", "--***/", strict=True)) | {"^": "**", "π": " pi ", "≤": "<=", "≥": ">="}
)
_SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_NUMBER_THEN_NAME = re.compile(r"(?<![\w.])(?>[\d.]+(?:[eE][-+]?\d+)?)[A-Za-z_]\w*")


@dataclass(frozen=True)
class Expression:
    """A checked formula. Call it with a value or an array for each of its variables."""

    text: str
    variables: frozenset[str]
    _steps: tuple[_Step, ...] = field(repr=False, compare=False)

    def __call__(self, values: Mapping[str, Floats | float]) -> Floats:
        """The value, in the shape that its variables broadcast to. It may not be finite."""
        if missing := sorted(self.variables - values.keys()):
            raise InputError(f"the formula uses {missing[0]}, which has no value here.")
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self._steps:
                if isinstance(step, _Operation):
                    stack[-step.arguments :] = [step.function(*stack[-step.arguments :])]
                else:
                    stack.append(np.asarray(values[step] if isinstance(step, str) else step, float))
        return np.array(stack.pop(), dtype=float)

    def __reduce__(self) -> tuple[Callable[[str], "Expression"], tuple[str]]:
        """Travel to another process as text."""
        return compile_formula, (self.text,)


def compile_formula(text: str) -> Expression:
    """Check a formula and make it ready to evaluate.

    >>> float(compile_formula("1 + 2*x^2")({"x": 3.0}))
    19.0
    """
    try:
        tree = ast.parse(_source(text), mode="eval")
    except (RecursionError, MemoryError):  # the parser's own limits on nesting
        raise _too_deep() from None
    except SyntaxError as problem:
        if "too many nested" in problem.msg:
            raise _too_deep() from None
        raise InputError(
            f"the formula {_excerpt(text)} cannot be read. Check that its brackets match and "
            "that an operator stands between each two values, as in '20 + 5*sin(pi*x)'."
        ) from None
    steps = tuple(_steps(tree.body, 1))
    return Expression(text, frozenset(step for step in steps if isinstance(step, str)), steps)


def _excerpt(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:60] + "...")


def _too_deep() -> InputError:
    return InputError(
        f"the formula is more than {MAX_FORMULA_DEPTH} operations deep. Simplify it or use a table."
    )


def _source(text: str) -> str:
    """The formula on one line and in ASCII, with Python's operators."""
    if len(text) > MAX_FORMULA_LENGTH:
        raise InputError(
            f"the formula is longer than {MAX_FORMULA_LENGTH} characters. Use a table instead."
        )
    source = re.sub("⁻?[⁰¹²³⁴-⁹]+", lambda power: f"^({power[0].translate(_SUPERSCRIPTS)})", text)
    source = " ".join(source.translate(_SYMBOLS).split())
    if not source:
        raise InputError("the formula is empty. Write one such as '20 + 5*x'.")
    if stray := re.search(r"[^A-Za-z0-9_ +\-*/%().,<>=!]", source):
        raise InputError(
            f"a formula cannot hold the character {stray[0]!r}. "
            "Use numbers, variables, functions, round brackets and + - * / ^."
        )
    if joined := _NUMBER_THEN_NAME.search(source):
        raise InputError(
            f"the formula has {_excerpt(joined[0])}. Write a product as 2*x, and leave units out."
        )
    if re.search(r"% ?([-+*/)]|$)", source):
        raise InputError("in a formula % is the remainder of a division. Write 5% as 0.05.")
    return re.sub(r"(?i)\b(if|else)\b", lambda keyword: keyword[0].lower(), source)


def _steps(node: ast.expr, depth: int) -> Iterator[_Step]:
    if depth > MAX_FORMULA_DEPTH:
        raise _too_deep()
    operands, step = _meaning(node)
    for operand in operands:
        yield from _steps(operand, depth + 1)
    yield step


def _meaning(node: ast.expr) -> tuple[list[ast.expr], _Step]:
    """The operands of an allowed node, and the step that follows them."""
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            if not math.isfinite(value := float(str(number))):
                raise InputError("a number in the formula is too large. Check its exponent.")
            return [], value
        case ast.Name(id=name):
            return [], _named(name)
        case ast.UnaryOp(op=sign) if type(sign) in _OPERATORS:
            return [node.operand], _Operation(_OPERATORS[type(sign)], 1)
        case ast.BinOp(op=operator) if type(operator) in _OPERATORS:
            return [node.left, node.right], _Operation(_OPERATORS[type(operator)], 2)
        case ast.Compare(ops=tests) if all(type(test) in _OPERATORS for test in tests):
            compare = _comparison([_OPERATORS[type(test)] for test in tests])
            return [node.left, *node.comparators], _Operation(compare, len(tests) + 1)
        case ast.IfExp():
            return [node.test, node.body, node.orelse], _FUNCTIONS["where"]
        case ast.Call(func=ast.Name(id=name), keywords=[]):
            return node.args, _called(name, len(node.args))
        case ast.Tuple(elts=[_, _, *_]):
            raise InputError(
                "in a formula a comma parts a function's arguments. Write decimals as 2.5."
            )
    raise InputError(
        "a formula may hold only numbers, variables, + - * / ^ %, comparisons, "
        "'a if condition else b' and functions such as sin(x). Write a product as 2*(x + 1)."
    )


def _named(name: str) -> float | str:
    if name in VARIABLES:
        return name
    if name == "e" or name.lower() == "pi":  # a capital E is more likely an energy or a modulus
        return _CONSTANTS[name.lower()]
    if name.lower() in _FUNCTIONS:
        raise InputError(f"the formula's function {name} needs brackets, as in {name}(x).")
    meant = {"time": "t", "temp": "T", "temperature": "T"}.get(name.lower())
    advice = f"Did you mean {meant!r}?" if meant else suggest(name, [*VARIABLES, *_CONSTANTS])
    raise InputError(f"the formula uses the unknown name {_excerpt(name)}. {advice}")


def _called(name: str, count: int) -> _Operation:
    lowered = name.lower()
    if name in VARIABLES or lowered in _CONSTANTS:
        raise InputError(f"the formula has {name}(...). Write a product as {name}*(...).")
    if lowered not in _FUNCTIONS:
        advice = suggest("log" if lowered == "ln" else name, _FUNCTIONS)
        raise InputError(f"the formula uses the unknown function {_excerpt(name)}. {advice}")
    operation = _FUNCTIONS[lowered]
    if lowered in ("min", "max") and count > 2:
        return _Operation(lambda *arguments: reduce(operation.function, arguments), count)
    if count != operation.arguments:
        wanted = ("one argument", "two arguments", "three arguments")[operation.arguments - 1]
        raise InputError(
            f"the formula's function {lowered} takes {wanted}, not {count}. "
            "Commas part the arguments; write decimals as 2.5."
        )
    return operation
