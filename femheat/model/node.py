"""The base of every part of a model: immutable, validated, and clear when it refuses."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Annotated, Any, NoReturn, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetPydanticSchema,
    ValidationError,
    WrapValidator,
)
from pydantic_core import core_schema

from femheat.errors import InputError, suggest

Value = TypeVar("Value")

MAX_NAMED = 1000
_UNCHANGEABLE = "a model cannot be changed: use model.with_values({path: value})"
TOP_KEYS = ("format", "title", "length_unit", "temperature_unit")


class Node(BaseModel):
    """A table of the case file, or the Python object with the same keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def __init__(self, /, *unnamed: NoReturn, **keys: Any) -> None:
        known = keys_of(type(self))
        if unnamed:
            names = ", ".join(f"{key}=" for key in known if key != "type")
            raise InputError(f"{type(self).__name__} takes its values by keyword: {names}.")
        stated: dict[str, Any] = {}
        for key, value in keys.items():
            if key.lower() not in known:
                misplaced = key.lower() in TOP_KEYS
                fix = "Move it above the first [table]." if misplaced else suggest(key, known)
                raise InputError(f"unknown key {key[:80]!r}. {fix}", key[:80])
            if key.lower() in stated:
                raise InputError("is given twice, in different letter case. Keep one.", key)
            stated[key.lower()] = value
        try:
            super().__init__(**stated)
        except ValidationError as problem:
            raise _refusal(problem) from None
        self._check()

    def _check(self) -> None:
        """Refuse values that are each valid but do not fit together."""

    def _states(self, key: str) -> bool:
        """Whether the user gave this key a value."""
        return key in self.model_fields_set and getattr(self, key) is not None

    def _imply(self, key: str, value: Any) -> None:
        """Fill in a key that follows from others. It is not stated, so it is never saved."""
        self.__dict__[key] = value
        self.model_fields_set.discard(key)

    def _require_one(self, *keys: str, optional: bool = False) -> None:
        given = [key for key in keys if getattr(self, key) is not None]
        if len(given) > 1:
            raise InputError(f"{' and '.join(given)} exclude each other. Give one of them.")
        if not given and not optional:
            raise InputError(f"needs {' or '.join(keys)}. Add one of them.")

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise AttributeError(_UNCHANGEABLE)
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        raise AttributeError(_UNCHANGEABLE)

    def __eq__(self, other: object) -> bool:
        return type(self) is type(other) and all(
            getattr(self, key) == getattr(other, key) for key in type(self).model_fields
        )

    def __hash__(self) -> int:
        return hash(tuple(getattr(self, key) for key in type(self).model_fields))

    def __repr_args__(self) -> Iterable[tuple[str, Any]]:
        return [(key, value) for key, value in stated_keys(self).items() if key != "type"]

    def __str__(self) -> str:
        return repr(self)


@cache
def keys_of(kind: type[Node]) -> tuple[str, ...]:
    """All of a table's keys, in the order of their definition."""
    return tuple(kind.model_fields)


def stated_keys(node: Node) -> dict[str, Any]:
    """The keys that the user gave, and the type, in the order of their definition."""
    stated = node.model_fields_set
    return {
        key: getattr(node, key)
        for key in keys_of(type(node))
        if (key in stated or key == "type") and getattr(node, key) is not None
    }


_LISTS_OF_TABLES = ("boundaries", "contacts", "enclosures")
_WANTED = {
    "tuple_type": "a list",
    "dict_type": "a table",
    "model_type": "a table",
    "string_type": "text in quotes",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
    "float_type": "a number",
    "finite_number": "a finite number",
    "callable_type": "a Python function",
    "literal_error": "{expected}",
    "greater_than_equal": "at least {ge}",
    "less_than_equal": "at most {le}",
    "string_too_long": "at most {max_length} characters long",
    "too_short": "a list of {min_length} or more",
    "too_long": "a list of at most {max_length}",
}


def _refusal(problem: ValidationError) -> InputError:
    first = problem.errors(include_url=False)[0]
    kind, place, value = first["type"], first["loc"], first["input"]
    path = ".".join(str(part)[:200] for part in place if part != "[key]")
    context = first.get("ctx", {})
    if isinstance(context.get("error"), InputError):
        cause: InputError = context["error"]
        return cause.under(path)
    if kind == "missing":
        fix = f"{shown(value)} is too short" if isinstance(place[-1], int) else "add it"
        return InputError(f"is missing: {fix}.", path)
    if kind == "tuple_type" and isinstance(value, Mapping) and path in _LISTS_OF_TABLES:
        return InputError(f"must be a list. Head each entry [[{path}]], in double brackets.", path)
    if kind in _WANTED:
        return InputError(f"must be {_WANTED[kind].format(**context)}, not {shown(value)}.", path)
    return InputError(f"{first['msg']}.", path)


@contextmanager
def refusals_under(path: str) -> Iterator[None]:
    """Put a path before that of any refusal, as seen from the key that holds the refused one."""
    try:
        yield
    except InputError as problem:
        raise problem.under(path) from None


def shown(value: object) -> str:
    """A value as it may be quoted in a message."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):
        text = "a value too large to print"
    return text if len(text) <= 60 else text[:57] + "..."


class FrozenDict(dict[str, Value]):
    """A dictionary that cannot be changed, so that a model stays as it was validated."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError(_UNCHANGEABLE)

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


def _name(value: object) -> str:
    if isinstance(value, int) and not isinstance(value, bool):
        return shown(value)
    if not isinstance(value, str) or not value.strip() or len(value) > 200:
        raise InputError(f"a name must be text of 1 to 200 characters, not {shown(value)}.")
    if not value.replace("\u200c", "").replace("\u00a0", " ").isprintable():
        raise InputError(f"the name {shown(value)} holds a control character. Remove it.")
    return value


def _listed(value: object) -> object:
    return (value,) if isinstance(value, str | int) else value


def _few_enough(value: object) -> object:
    if isinstance(value, Mapping) and len(value) > MAX_NAMED:
        raise InputError(f"has {len(value)} entries; the limit is {MAX_NAMED}.")
    return value


Name = Annotated[str, BeforeValidator(_name)]
_ONE_OR_A_LIST = BeforeValidator(_listed, json_schema_input_type=str | int | list[str | int])
Names = Annotated[tuple[Name, ...], Field(min_length=1, max_length=MAX_NAMED), _ONE_OR_A_LIST]
NamesOrNone = Annotated[tuple[Name, ...], Field(max_length=MAX_NAMED), _ONE_OR_A_LIST]
Named = Annotated[dict[Name, Value], BeforeValidator(_few_enough), AfterValidator(FrozenDict)]


def match_keyword(value: object, words: Iterable[str], **aliases: str) -> str:
    """The word that a value spells, in any letter case and with any mark between its parts."""

    def plain(text: str) -> str:
        return text.strip().lower().replace("-", "_").replace(" ", "_")

    spellings = aliases | {plain(word): word for word in words}
    key = plain(value) if isinstance(value, str) else ""
    if key not in spellings:
        choices = dict.fromkeys(spellings.values())
        raise InputError(f"{shown(value)} is not known. {suggest(key, choices)}")
    return spellings[key]


def keyword(**aliases: str) -> GetPydanticSchema:
    """Lets a `Literal` take its words as `match_keyword` does."""

    def schema(literal: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_before_validator_function(
            lambda value: match_keyword(value, get_args(literal), **aliases), handler(literal)
        )

    return GetPydanticSchema(schema)


Keyword = Annotated[Value, keyword()]


def one_of(*classes: type[Node], advice: Mapping[str, str] | None = None) -> WrapValidator:
    """A validator that builds whichever class a table's `type` names.

    `advice` holds what to say of types that people expect, but that do not exist.
    """
    by_type = {choice.model_fields["type"].default: choice for choice in classes}

    def build(value: Any, _: Any) -> Any:
        if isinstance(value, classes):
            return value
        if not isinstance(value, Mapping):
            raise InputError(f"must be a table with a type, not {shown(value)}.")
        keys = {str(key): item for key, item in value.items()}
        stated = next((key for key in keys if key.lower() == "type"), None)
        if stated is None:
            raise InputError(f"is missing. {suggest('', by_type)}", "type")
        if advice and isinstance(keys[stated], str) and keys[stated].lower() in advice:
            raise InputError(advice[keys[stated].lower()], "type")
        with refusals_under("type"):
            chosen = match_keyword(keys.pop(stated), by_type)
        return by_type[chosen](**keys)

    return WrapValidator(build)
