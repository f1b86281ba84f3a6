"""Options are frozen dataclasses, declared once; flags and widgets are made from their specs.

This module and those that declare options import nothing heavy, to keep `--help` quick.
"""

import dataclasses
import difflib
import inspect
import math
import numbers
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, Self

from ..errors import InputError

# "range" is (low, high), where either end may be None; "ints" is a tuple of whole numbers.
Kind = Literal["bool", "int", "float", "str", "range", "ints"]

_EXPECTED = {
    "bool": "true or false",
    "int": "a whole number",
    "float": "a finite number",
    "str": "text",
    "range": "a range such as 2:8, with the lower end first",
    "ints": "whole numbers such as 3,10,52",
}
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class OptionSpec:
    """What a flag, a widget or a manifest column needs to know about one option."""

    kind: Kind
    default: Any  # None means that the option may be left open, and is then chosen from the data
    label: str
    help: str
    choices: tuple[str, ...] = ()
    minimum: float | None = None
    maximum: float | None = None
    advanced: bool = False  # folded away on the page
    name: str = ""

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    def clean(self, value: Any) -> Any:
        """Check a value, or its text form, and return it as the option's own type."""
        if self.default is None and (value is None or (isinstance(value, str) and not value)):
            return None
        try:
            cleaned = _convert(self.kind, value)
        except (TypeError, ValueError, KeyError, OverflowError):
            raise InputError(
                f"{self.name} must be {_EXPECTED[self.kind]}, not {value!r}."
            ) from None
        if self.choices and cleaned not in self.choices:
            raise InputError(
                f"{self.name} must be one of {', '.join(self.choices)}, not {value!r}."
            )
        for number in cleaned if isinstance(cleaned, tuple) else (cleaned,):
            if number is not None and self.minimum is not None and number < self.minimum:
                raise InputError(f"{self.name} must be at least {self.minimum:,}, not {number}.")
            if number is not None and self.maximum is not None and number > self.maximum:
                raise InputError(f"{self.name} must be at most {self.maximum:,}, not {number}.")
        return cleaned

    def text(self, value: Any) -> str:
        """The text form of a value, which `clean` reads back."""
        if value is None:
            return ""
        if self.kind == "range":
            return ":".join("" if end is None else repr(end) for end in value)
        if self.kind == "ints":
            return ",".join(map(str, value))
        return str(value).lower() if self.kind == "bool" else str(value)


def _convert(kind: Kind, value: Any) -> Any:
    if kind == "bool":
        return _TRUTH[str(value).strip().lower()]
    if kind == "str":
        if not isinstance(value, str):
            raise TypeError
        return value
    if kind == "range":
        ends = re.split("[:,]", value) if isinstance(value, str) else value
        low, high = (None if end in (None, "") else _convert("float", end) for end in ends)
        if low is not None and high is not None and low >= high:
            raise ValueError
        return low, high
    if kind == "ints":
        if isinstance(value, numbers.Integral):
            return (int(value),)
        items = value.replace(",", " ").split() if isinstance(value, str) else value
        return tuple(_convert("int", item) for item in items)
    if kind == "int" and isinstance(value, numbers.Integral | str):
        return int(value)
    number = float(value)
    if not math.isfinite(number) or (kind == "int" and not number.is_integer()):
        raise ValueError
    return int(number) if kind == "int" else number


def option(kind: Kind, default: Any, label: str, help: str, **more: Any) -> Any:
    """Declare a field of an `Options` dataclass; `more` holds other fields of `OptionSpec`."""
    spec = OptionSpec(kind, default, label, help, **more)
    return dataclasses.field(default=default, metadata={"spec": spec})


def misspelt(names: Iterable[str], known: Collection[str]) -> str:
    """A message on the first of `names` that is not known, with a suggestion; else nothing."""
    for name in names:
        if name not in known:
            close = difflib.get_close_matches(name, known, n=1)
            hint = f"Did you mean {close[0]}?" if close else f"The options are {', '.join(known)}."
            return f"There is no option named {name}. {hint}"
    return ""


def _doc_entry(name: str, spec: OptionSpec) -> str:
    kind = {"range": "(low, high)", "ints": "tuple of int"}.get(spec.kind, spec.kind)
    if spec.choices:
        kind = "{" + ", ".join(map(repr, spec.choices)) + "}"
    default = "optional" if spec.default is None else f"default {spec.default!r}"
    return f"{name} : {kind}, {default}\n    {spec.label}. {spec.help}"


@cache
def _named(field: dataclasses.Field) -> OptionSpec:
    return dataclasses.replace(field.metadata["spec"], name=field.name)


@dataclass(frozen=True)
class Options:
    """Base of every set of options: values are checked and converted on construction."""

    def __init_subclass__(cls) -> None:
        """Describe each option in the class's docstring, in the words of its flag's help."""
        fields = {n: f for n, f in vars(cls).items() if isinstance(f, dataclasses.Field)}
        summary = inspect.cleandoc(cls.__doc__ or "")
        if "\nAttributes\n" not in summary:
            entries = [_doc_entry(name, field.metadata["spec"]) for name, field in fields.items()]
            cls.__doc__ = "\n".join([summary, "", "Attributes", "----------", *entries])

    def __new__(cls, *_: Any, **values: Any) -> Self:
        if problem := misspelt(values, [field.name for field in dataclasses.fields(cls)]):
            raise TypeError(problem)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for spec in self.specs():
            object.__setattr__(self, spec.name, spec.clean(getattr(self, spec.name)))

    @classmethod
    def specs(cls) -> list[OptionSpec]:
        """The name, type, default, limits and help of each option."""
        return [_named(f) for f in dataclasses.fields(cls)]

    @classmethod
    def pick(cls, values: Mapping[str, Any]) -> Self:
        """Build from the entries of `values` that belong to this class, ignoring the others."""
        return cls(**{f.name: values[f.name] for f in dataclasses.fields(cls) if f.name in values})

    def updated(self, **changes: Any) -> Self:
        """A copy with some options changed. A misspelt name gets a suggestion."""
        if not changes:
            return self
        if problem := misspelt(changes, self.to_dict()):
            raise InputError(problem)
        return dataclasses.replace(self, **changes)

    def to_dict(self) -> dict[str, Any]:
        """Every option by name."""
        return {f.name: getattr(self, f.name) for f in dataclasses.fields(self)}

    def non_defaults(self) -> dict[str, Any]:
        """The options that differ from their defaults, by name."""
        values = self.to_dict()
        return {s.name: values[s.name] for s in self.specs() if values[s.name] != s.default}
