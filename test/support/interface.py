"""The public interface as lines of text, so that a release's can be held against today's.

Each function returns a set of lines. A later commit may add lines, and may not lose one.
"""

import argparse
import ast
import inspect
import json
import re

from rclpy.action import get_action_names_and_types

import mwnppac_ros
from mwnppac_ros.cli.main import build_parser
from support.swarms import ROOT


def commands():
    (subparsers,) = [a for a in build_parser()._actions if type(a) is argparse._SubParsersAction]
    lines = set()
    for name, parser in subparsers.choices.items():
        positional = [action for action in parser._actions if not action.option_strings]
        lines.add(f"{name} requires {sum(action.required for action in parser._actions)}")
        lines |= {f"{name} argument {k} {a.nargs or 1}" for k, a in enumerate(positional)}
        for action in parser._actions:
            value = "" if action.nargs == 0 else " VALUE"
            lines |= {f"{name} {flag}{value}" for flag in action.option_strings}
    return lines


def launch_arguments():
    """Return each argument's name and file."""
    return {
        f"{node.args[0].value} {file.name}"
        for file in ROOT.glob("launch/*.launch.py")
        for node in ast.walk(ast.parse(file.read_text()))
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "DeclareLaunchArgument"
    }


def swarm_keys():
    """Return the path of each key of a swarm file, and each word that it offers as a value."""

    def paths(schema, path):
        yield path
        yield from (f"{path}={word}" for word in schema.get("enum", ()) if word is not None)
        if "const" in schema:
            yield f"{path}={schema['const']}"
        for key, inner in schema.get("properties", {}).items():
            yield from paths(inner, f"{path}.{key}")
        if isinstance(named := schema.get("additionalProperties"), dict):
            yield from paths(named, f"{path}.NAME")
        for form in schema.get("anyOf", ()):
            yield from paths(form, path)

    return set(paths(json.loads((ROOT / "config" / "swarm.schema.json").read_text()), "swarm"))


def messages():
    import mwnppac_ros.msg

    return _definitions(inspect.getmembers(mwnppac_ros.msg, inspect.isclass))


def actions():
    from mwnppac_ros.action import Move

    return _definitions((f"Move.{p}", getattr(Move, p)) for p in ("Goal", "Result", "Feedback"))


def _definitions(classes):
    """Return the fields and constants of generated classes."""
    lines = set()
    for name, kind in classes:
        lines |= {f"{name} {t} {field}" for field, t in kind.get_fields_and_field_types().items()}
        constants = [c for c in vars(type(kind)) if c.isupper() and not c.startswith("_")]
        lines |= {f"{name} {constant}={getattr(kind, constant)}" for constant in constants}
    return lines


def python():
    lines = set()
    for name in mwnppac_ros.__all__:
        value = getattr(mwnppac_ros, name)
        lines |= _parameters(name, value)
        for attribute in dir(value) if inspect.isclass(value) else ():
            if not attribute.startswith("_"):
                lines.add(f"{name}.{attribute}")
                if inspect.isfunction(method := getattr(value, attribute)):
                    lines |= _parameters(f"{name}.{attribute}", method)
    return lines


def _parameters(name, function):
    parameters = list(inspect.signature(function).parameters.values())
    lines = {f"{name} requires {sorted(p.name for p in parameters if p.default is p.empty)}"}
    for number, parameter in enumerate(parameters):
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        lines.add(f"{name}({parameter.name}{default})")
        if parameter.kind is not parameter.KEYWORD_ONLY:
            lines.add(f"{name} takes {parameter.name} at {number}")
    return lines


def json_keys(command, text):
    """Return the path of every key in a command's JSON."""

    def paths(value, path):
        yield path
        if isinstance(value, dict):
            for key, item in value.items():
                yield from paths(item, f"{path}.{general(key)}")
        elif isinstance(value, list):
            for item in value:
                yield from paths(item, path)

    return set(paths(json.loads(text), command))


def general(name):
    """Put the reference's placeholders for the names of a swarm r1, r2, ..."""
    name = re.sub(r"/edges/r\d/r\d", "/edges/FROM/TO", name)
    return re.sub(r"\br\d\b", "ROBOT", name).replace("/swarm/", "/SWARM/")


def graph(probe):
    """Return the nodes, topics, services and actions that a probe has found so far."""
    node = probe.node
    found = [
        *node.get_topic_names_and_types(),
        *node.get_service_names_and_types(),
        *get_action_names_and_types(node),
    ]
    lines = {f"{general(name)} {kinds[0]}" for name, kinds in found}
    lines |= {
        "node " + general(f"{namespace.rstrip('/')}/{name}")
        for name, namespace in node.get_node_names_and_namespaces()
        if name != node.get_name()
    }
    return {line for line in lines if "type_description" not in line}
