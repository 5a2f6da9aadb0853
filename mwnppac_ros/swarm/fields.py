"""The kinds of value in a swarm file. Each reads itself from a node and describes itself.

A section of the file is a dataclass whose fields are declared with `key`, so the reader, the
writer and the JSON Schema all come from one table.
"""

import dataclasses
import itertools
import math
import re
from dataclasses import dataclass
from typing import Any, Protocol

from mwnppac_ros.common.errors import InputError, Location, quoted, suggest
from mwnppac_ros.common.geometry import Vector
from mwnppac_ros.swarm.document import Node

MAX_TEXT = 1024

Schema = dict[str, Any]


class ValueType(Protocol):
    def read(self, node: Node, location: Location) -> Any: ...

    def schema(self) -> Schema: ...


def key(kind: ValueType, default: Any, doc: str, *, private: bool = False) -> Any:
    """Declare a dataclass field as a key of the file. A private value stays out of `repr`."""
    return dataclasses.field(default=default, repr=not private, metadata={"kind": kind, "doc": doc})


def simulator_key(kind: ValueType, default: Any, doc: str) -> Any:
    """Declare a key that only the simulator reads. It goes into no bundle."""
    metadata = {"kind": kind, "doc": f"Simulator: {doc}", "simulator": True}
    return dataclasses.field(default=default, repr=False, metadata=metadata)


def simulator_keys(section: type) -> set[str]:
    return {name for name, field in keys_of(section).items() if "simulator" in field.metadata}


def keys_of(section: type) -> dict[str, "dataclasses.Field[Any]"]:
    """Return the fields of a section that are keys of the file."""
    return {field.name: field for field in dataclasses.fields(section) if field.metadata}


def entries_of(node: Node, location: Location, example: str) -> dict[str, Node]:
    """Return a mapping's entries; a null has none."""
    if node.value is None:
        return {}
    if not isinstance(node.value, dict):
        raise location.error("must be a mapping", f"Write it as `{example}`, space included.")
    return node.value


def read_keys(section: type, node: Node, location: Location) -> dict[str, Any]:
    """Read the keys that a mapping gives for a section. A key set to null is left out."""
    known = keys_of(section)
    values = {}
    for name, child in entries_of(node, location, "key: value").items():
        if name not in known:
            here = location.at(child.line)
            raise here.error(f"{quoted(name)} is an unknown key", _key_cure(name, known))
        if child.value is not None:
            kind = known[name].metadata["kind"]
            values[name] = kind.read(child, location.inside(name, child.line))
    return values


def _key_cure(name: str, known: dict[str, "dataclasses.Field[Any]"]) -> str:
    if name.isdigit():
        return "Write a number with a decimal point, and several numbers in brackets."
    for parent, field in known.items():
        if name in field.metadata["kind"].schema().get("properties", ()):
            under = "a robot, or under `defaults`" if parent == "defaults" else f"`{parent}`"
            return f"Indent it under {under}."
    return suggest(name, known)


def plain(value: Any) -> Any:
    """Turn a section into the lists and dicts from which `read_keys` would read it again."""
    if dataclasses.is_dataclass(value):
        pairs = ((name, getattr(value, name)) for name in keys_of(type(value)))
        return {name: plain(item) for name, item in pairs if item is not None}
    if isinstance(value, dict):
        return {name: plain(item) for name, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, tuple) else value


@dataclass(frozen=True)
class Number:
    """A finite number within bounds."""

    low: float = -math.inf
    high: float = math.inf
    whole: bool = False
    unit: str = ""
    """Named in an error, where another is often meant."""

    def read(self, node: Node, location: Location) -> float:
        try:
            text = node.value if isinstance(node.value, str) else ""
            # YAML spells them .nan and .inf, and a word processor has its own minus sign.
            number = float(re.sub(r"\.(?=nan|inf)", "", text.lower()).replace("\u2212", "-"))
        except ValueError:
            raise location.error(
                "must be a number", "Write digits with a decimal point and no unit, as in 1.5."
            ) from None
        if not math.isfinite(number):
            raise location.error("is not finite", "Replace NaN or infinity with a real number.")
        if self.whole and not number.is_integer():
            raise location.error("must be a whole number", "Remove the fraction.")
        if not self.low <= number <= self.high:
            upper = f"to {self.high:g}" if math.isfinite(self.high) else "or more"
            raise location.error(
                "is out of range", f"Use {self.low:g} {upper} {self.unit}".strip() + "."
            )
        return int(number) if self.whole else number

    def schema(self) -> Schema:
        bounds = {"minimum": self.low, "maximum": self.high}
        finite = {name: bound for name, bound in bounds.items() if math.isfinite(bound)}
        return {"type": "integer" if self.whole else "number", **finite}


@dataclass(frozen=True)
class Point:
    """Two or three numbers; the third is 0 if left out."""

    form: str = "[x, y] or [x, y, z]"

    def read(self, node: Node, location: Location) -> Vector:
        if not isinstance(node.value, list) or len(node.value) not in (2, 3):
            raise location.error(
                "must be two or three numbers", f"Write {self.form}, with decimal points."
            )
        if _may_hold_decimal_comma(node.value):
            raise location.error(
                "may hold a decimal comma", "Use decimal points, and a space after every comma."
            )
        x, y, z, *_ = [*(Number().read(item, location) for item in node.value), 0.0]
        return x, y, z

    def schema(self) -> Schema:
        return {"type": "array", "items": {"type": "number"}, "minItems": 2, "maxItems": 3}


def _may_hold_decimal_comma(items: list[Node]) -> bool:
    """Tell `[1,5, 2]`, which may mean two numbers, from `[1,5,2]` and `[1, 5, 2]`."""
    if not all(isinstance(i.value, str) and i.value.lstrip("+-").isdigit() for i in items):
        return False
    joined = [
        (b.line, b.column) == (a.line, a.column + len(str(a.value)) + 1) and str(b.value).isdigit()
        for a, b in itertools.pairwise(items)
    ]
    spaced = [b.column > a.column + len(str(a.value)) + 1 for a, b in itertools.pairwise(items)]
    return any(joined) and any(spaced)


class Choice:
    """One of a few words, in any letter case."""

    def __init__(self, *words: str) -> None:
        self.words = words

    def read(self, node: Node, location: Location) -> str:
        given = node.value.strip() if isinstance(node.value, str) else ""
        for word in self.words:
            if word.lower() == given.lower():
                return word
        raise location.error(f"{quoted(given)} is not a choice", suggest(given, self.words))

    def schema(self) -> Schema:
        return {"enum": list(self.words)}


class Flag:
    """True or false."""

    def read(self, node: Node, location: Location) -> bool:
        word = Choice("true", "false", "yes", "no", "on", "off").read(node, location)
        return word in ("true", "yes", "on")

    def schema(self) -> Schema:
        return {"type": "boolean"}


@dataclass(frozen=True)
class Text:
    """Printable text that matches a pattern."""

    pattern: str = r".+"
    cure: str = "Write it on one line."

    def read(self, node: Node, location: Location) -> str:
        text = node.value.strip() if isinstance(node.value, str) else ""
        if not text.isprintable():
            raise location.error(
                "holds a control character or an invisible one",
                "Type it again on one line, with no backslash between double quotes.",
            )
        if len(text) > MAX_TEXT:
            raise location.error(
                f"is longer than the limit of {MAX_TEXT} characters", "Shorten it."
            )
        if not re.fullmatch(self.pattern, text):
            raise location.error("is not valid here", self.cure)
        return text

    def schema(self) -> Schema:
        return {"type": ["string", "number", "boolean"], "pattern": f"^(?:{self.pattern})$"}


@dataclass(frozen=True)
class OrWord:
    """Another kind, or one special word."""

    kind: ValueType
    word: str

    def read(self, node: Node, location: Location) -> Any:
        if isinstance(node.value, str) and node.value.strip().lower() == self.word:
            return self.word
        try:
            return self.kind.read(node, location)
        except InputError as error:
            raise InputError(f"{error} It can also be `{self.word}`.") from None

    def schema(self) -> Schema:
        return {"anyOf": [self.kind.schema(), {"const": self.word}]}


@dataclass(frozen=True)
class ListOf:
    """A list of one kind, of any length or of exactly `length`."""

    kind: ValueType
    example: str
    length: int | None = None

    def read(self, node: Node, location: Location) -> tuple[Any, ...]:
        items = node.value
        if not isinstance(items, list) or self.length not in (None, len(items)):
            shape = f"a list of {self.length}" if self.length else "a list"
            raise location.error(f"must be {shape}", f"Write it as in {self.example}.")
        return tuple(self.kind.read(i, location.at(i.line)) for i in items)

    def schema(self) -> Schema:
        size = {"minItems": self.length, "maxItems": self.length} if self.length else {}
        return {"type": "array", "items": self.kind.schema(), **size}


@dataclass(frozen=True)
class MappingOf:
    """Values of one kind, under names that the user chooses."""

    names: Text
    kind: ValueType
    example: str

    def read(self, node: Node, location: Location) -> dict[str, Any]:
        values = {}
        for given, child in entries_of(node, location, self.example).items():
            here = location.at(child.line)
            name = self.names.read(Node(given, child.line), here)
            if name in values:
                raise here.error(f"{quoted(name)} is repeated", "Remove one, or rename it.")
            values[name] = self.kind.read(child, location.inside(name, child.line))
        return values

    def schema(self) -> Schema:
        names = {"pattern": self.names.schema()["pattern"]}
        values = self.kind.schema()
        return {"type": "object", "propertyNames": names, "additionalProperties": values}


@dataclass(frozen=True)
class Section:
    """A mapping that is read into a dataclass."""

    section: type

    def read(self, node: Node, location: Location) -> Any:
        return self.section(**read_keys(self.section, node, location))

    def schema(self) -> Schema:
        properties = {}
        for name, field in keys_of(self.section).items():
            properties[name] = _or_null(field.metadata["kind"].schema())
            properties[name]["description"] = field.metadata["doc"]
            if field.default is not None and not dataclasses.is_dataclass(field.default):
                properties[name]["default"] = plain(field.default)
        return {"type": ["object", "null"], "additionalProperties": False, "properties": properties}


def _or_null(schema: Schema) -> Schema:
    """Allow a key with no value, which `read_keys` takes as left out."""
    if "type" in schema:
        types = [schema["type"]] if isinstance(schema["type"], str) else schema["type"]
        return schema | {"type": list(dict.fromkeys([*types, "null"]))}
    if "enum" in schema:
        return schema | {"enum": [*schema["enum"], None]}
    return schema | {"anyOf": [*schema["anyOf"], {"type": "null"}]}


@dataclass(frozen=True)
class Deferred:
    """A value that the loader reads itself, because it depends on other keys."""

    shape: Schema

    def read(self, node: Node, location: Location) -> Node:
        return node

    def schema(self) -> Schema:
        return dict(self.shape)
