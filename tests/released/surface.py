"""A description of what programs may rely on, read from whichever femheat is imported."""

import dataclasses
import inspect
import typing

import pydantic
import typer

import femheat as fh
from femheat.cli import app


def describe():
    """Each public name, model table and command, with what it takes and has."""
    found = {}
    for module in (fh, fh.analytic):
        for name in module.__all__:
            found |= _described(f"{module.__name__}.{name}", getattr(module, name))
    for table in _tables(fh.Model):
        found[f"keys of {table.__name__}"] = _keys(table)
    for name, command in typer.main.get_command(app).commands.items():
        found[f"command {name}"] = _options(command)
    return found


def _described(name, value):
    if inspect.isfunction(value):
        return {name: _signature(value)}
    if not inspect.isclass(value):
        return {name: {}}
    ours = [kind for kind in value.__mro__ if kind.__module__.startswith("femheat")]
    found = {name: {}}
    # The studies' outcomes are named for annotations; only femheat makes them.
    is_outcome = value in (fh.Solution, fh.BestFin, fh.Convergence, fh.Sizing, fh.Verification)
    if not is_outcome and not issubclass(value, pydantic.BaseModel | Warning):
        found |= _described(name, value.__init__) if inspect.isfunction(value.__init__) else {}
    for kind in reversed(ours):
        members = dict.fromkeys(inspect.get_annotations(kind)) | dict(vars(kind))
        if issubclass(value, pydantic.BaseModel):
            members = {k: v for k, v in vars(kind).items() if not k.startswith("model_")}
        for member, content in members.items():
            if not member.startswith("_"):
                is_method = inspect.isfunction(content)
                found[f"{name}.{member}"] = _signature(content) if is_method else {}
    return found


def _signature(function):
    """A parameter with no `default` must be given; one with no `position` goes by keyword."""
    takes = {}
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        facts = takes[parameter.name] = {}
        if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            facts["position"] = position
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            facts["default"] = "none given"
        elif parameter.default is not parameter.empty:
            facts["default"] = _shown(parameter.default)
    return takes


def _shown(default):
    if dataclasses.is_dataclass(default) or callable(default):
        return type(default).__name__
    return repr(default)


def _tables(annotation):
    """The classes of a model's tables that an annotation leads to."""
    found = dict.fromkeys([fh.Formula, fh.Table])
    waiting = [annotation]
    while waiting:
        kind = waiting.pop()
        if inspect.isclass(kind) and issubclass(kind, pydantic.BaseModel) and kind not in found:
            found[kind] = None
            waiting += [field.annotation for field in kind.model_fields.values()]
        waiting += typing.get_args(kind)
    return sorted(found, key=lambda kind: kind.__name__)


def _keys(table):
    return {
        key: {} if field.is_required() else {"default": _shown(_default(field))}
        for key, field in table.model_fields.items()
    }


def _default(field):
    return field.get_default(call_default_factory=True)


def _options(command):
    takes = {}
    arguments = [one for one in command.params if one.param_type_name == "argument"]
    for parameter in command.params:
        facts = {} if parameter.required else {"default": repr(parameter.default)}
        if parameter in arguments:
            takes[f"argument {arguments.index(parameter)}"] = facts
        else:
            facts |= {"flag": parameter.is_flag, "repeats": parameter.multiple}
            takes |= dict.fromkeys(parameter.opts + parameter.secondary_opts, facts)
    return takes
