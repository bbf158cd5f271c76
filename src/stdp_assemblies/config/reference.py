"""The table of keys in config/README.md, and config/schema.json. Run this module to print them."""

import json
import sys
from typing import Any

from stdp_assemblies.config.fields import Section
from stdp_assemblies.config.messages import fields_beside
from stdp_assemblies.config.protocol import Input, Phase, Repeat
from stdp_assemblies.config.schema import (
    DERIVED_KEYS,
    Block,
    Config,
    Experiment,
    Exponential,
    FileReading,
    Group,
    Range,
    Sweep,
    Triplet,
    Window,
)

# Pydantic keeps its own names for the bounds of a number that a validator has parsed.
_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


_NESTED: dict[str, type[Section]] = {
    "network.groups.NAME": Group,
    "network.read": FileReading,
    "synapses.initial.N": Block,
    "excitatory_stdp.window": Window,
    "excitatory_stdp.window.SIDE.N": Exponential,
    "excitatory_stdp.triplet": Triplet,
    "protocol.N": Phase,
    "protocol.N.inputs.N": Input,
    "sweeps.NAME": Sweep,
    "robustness.ranges.KEY": Range,
}


def unit_of(key: str) -> str:
    location = tuple(key.split("."))
    return str(fields_beside(Experiment, location)[location[-1]].json_schema_extra["unit"] or "1")


def _default(field: Any) -> str:
    if field.is_required():
        return "required"
    if field.default in ({}, "") or isinstance(field.default, Section):
        return ""
    if isinstance(field.default, tuple):
        return f"[{', '.join(field.default)}]"
    return "none" if field.default is None else str(field.default)


def key_table() -> str:
    fields: dict[str, Any] = {"results_dir": Config.model_fields["results_dir"]}
    sections = [(name, type(value)) for name, value in Config() if isinstance(value, Section)]
    schema: Any
    for section, schema in (*sections, *_NESTED.items(), ("protocol.N", Repeat)):
        fields |= {
            f"{section}.{k}": f for k, f in schema.model_fields.items() if k not in DERIVED_KEYS
        }
    fields["experiments.NAME.start_from"] = Experiment.model_fields["start_from"]
    rows = ["| key | default | unit | origin | meaning |", "| --- | --- | --- | --- | --- |"]
    for key, field in fields.items():
        unit, origin = field.json_schema_extra["unit"], field.json_schema_extra["origin"]
        rows.append(f"| `{key}` | {_default(field)} | {unit} | {origin} | {field.description} |")
    return "\n".join(rows)


def json_schema() -> str:
    """Of a user's file, which may leave out any key, leave a section empty or use dotted keys."""
    schema = Config.model_json_schema()
    schema["$defs"]["Experiment"]["properties"]["protocol"]["description"] = "The phases, in turn"
    for name, section in {"Config": schema, **schema["$defs"]}.items():
        for derived in DERIVED_KEYS:
            section["properties"].pop(derived, None)
        if name not in ("Phase", "Repeat", "Input", "Block", "Exponential"):
            section.pop("required", None)
            section["type"] = ["object", "null"]
        if name in ("Config", "Experiment", "Sweep"):
            section["patternProperties"] = {rf"^({'|'.join(section['properties'])})\.": {}}
        for key, field in section["properties"].items():
            field.pop("title", None)
            if "$ref" in field:
                field.pop("default", None)
            if key in ("to", "pre", "post", "frozen"):
                field["type"] = ["string", "array" if key == "frozen" else "integer"]
            if key in ("experiments", "sweeps"):
                field["type"] = ["object", "null"]
            for branch in (field, *field.get("anyOf", ())):
                for ours in _BOUNDS.keys() & branch.keys():
                    branch[_BOUNDS[ours]] = branch.pop(ours)
            if unit := field.pop("unit", ""):
                field["description"] += f" ({unit})"
            field.pop("origin", None)
    schema |= {"$schema": "http://json-schema.org/draft-07/schema#", "title": "stdp-assemblies"}
    return json.dumps(schema, indent=1, ensure_ascii=False, sort_keys=True)


if __name__ == "__main__":
    print(json_schema() if "--schema" in sys.argv else key_table())
