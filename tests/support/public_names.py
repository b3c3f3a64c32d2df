"""Lists what the installed tbcompile makes public. Run it as a script to record a release:

    python tests/support/public_names.py > tests/fixtures/released/VERSION.json

Functions and environment variables cannot be listed from outside: add the new ones to the record yourself.
"""

import dataclasses
import inspect
import json
import sys

import typer

import tbcompile
from tbcompile.cli import app
from tbcompile.errors import Code, Diagnostic
from tbcompile.model import Options
from tbcompile.spec.bundled import bundled_specs
from tbcompile.spec.json_schema import json_schema


def arguments(function):
    """Such as `0:spec`, `1:path=` and `outputs=`: the position if it has one, and `=` if it is optional."""
    listed = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for at, each in enumerate(listed):
        if each.kind is each.VAR_KEYWORD:
            yield "**"
        elif each.kind is each.VAR_POSITIONAL:
            yield f"{at}:*"
        else:
            name = "" if each.kind is each.POSITIONAL_ONLY else each.name
            position = "" if each.kind is each.KEYWORD_ONLY else f"{at}:"
            yield position + name + ("" if each.default is each.empty else "=")


def python_api():
    """Each public name, with its arguments if it is called."""
    model = tbcompile.load("starter")
    names = {name: getattr(tbcompile, name) for name in tbcompile.__all__}
    listed = {name: list(arguments(own)) if inspect.isfunction(own) else [] for name, own in names.items()}
    listed["Diagnostic"] = list(arguments(Diagnostic))
    errors = [tbcompile.TbcompileError, tbcompile.SpecError, tbcompile.RunError, tbcompile.RunWarning]
    for kind in (tbcompile.Model, tbcompile.Fit, type(model.describe()), Diagnostic, *errors):
        for name, member in inspect.getmembers(kind):
            if not name.startswith("_") or name == "_repr_html_":
                is_called = inspect.isfunction(member) or inspect.ismethod(member)
                listed[f"{kind.__name__}.{name}"] = list(arguments(member)) if is_called else []
    listed["Diagnostic attributes"] = [field.name for field in dataclasses.fields(Diagnostic)]
    for kind in errors:
        listed[f"{kind.__name__} attributes"] = list(vars(kind()))
        listed[f"{kind.__name__} bases"] = [base.__name__ for base in kind.__mro__[1:-1]]
    listed["Options"] = list(Options.__annotations__)
    return listed


def commands():
    """Each command's flags, and its arguments by position."""
    group = typer.main.get_command(app)
    top, listed = typer.Context(group, **group.context_settings), {}
    for name, command in {"tbcompile": group, **group.commands}.items():
        parameters = command.get_params(typer.Context(command, parent=top))
        positional = [each for each in parameters if each.param_type_name == "argument"]
        listed[name] = [f"{at}:{each.name}" for at, each in enumerate(positional)]
        for option in (each for each in parameters if each not in positional):
            listed[name] += sorted([*option.opts, *option.secondary_opts])
    return listed


def spec_keys():
    """By the path that a spec's author writes, with any enumerated values. `*` is a name or a list's item."""
    schema, listed = json_schema(), {}

    def visit(node, path, within):
        if not isinstance(node, dict) or node.get("$ref") in within:
            return
        if reference := node.get("$ref"):
            visit(schema["$defs"][reference.rpartition("/")[2]], path, (*within, reference))
        for value in [*node.get("enum", ()), *([node["const"]] if "const" in node else [])]:
            listed.setdefault(".".join(path), []).append(value)
        for key, inner in node.get("properties", {}).items():
            listed.setdefault(".".join((*path, key)), [])
            visit(inner, (*path, key), within)
        for inner in (
            *node.get("anyOf", ()),
            *node.get("oneOf", ()),
            *node.get("allOf", ()),
            node.get("then"),
        ):
            visit(inner, path, within)
        for inner in (node.get("additionalProperties"), node.get("items")):
            visit(inner, (*path, "*"), within)

    visit(schema, (), ())
    return listed


def error_codes():
    return {code.value: [code.name] for code in Code}


def bundled_scenarios():
    return {name: tbcompile.load(name).scenarios for name in bundled_specs()}


LISTS = {each.__name__: each for each in (python_api, commands, spec_keys, error_codes, bundled_scenarios)}


def write(record, file):
    """One name a line."""
    parts = []
    for title, entries in record.items():
        lines = ",\n".join(f"    {json.dumps(name)}: {json.dumps(own)}" for name, own in entries.items())
        parts.append(f'  "{title}": {{\n{lines}\n  }}')
    print("{\n" + ",\n".join(parts) + "\n}", file=file)


if __name__ == "__main__":
    write({title: listing() for title, listing in LISTS.items()}, sys.stdout)
