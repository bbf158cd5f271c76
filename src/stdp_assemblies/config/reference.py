"""The table of keys in config/README.md, from the schema. Run this module to print it."""

from typing import Any

from stdp_assemblies.config.schema import Config, Phase, Section, Sweep


def _sections() -> dict[str, type[Section]]:
    nested = {name: type(value) for name, value in Config() if isinstance(value, Section)}
    return nested | {"protocol.N": Phase, "sweeps.NAME": Sweep}


def unit_of(key: str) -> str:
    section, *_, name = key.split(".")
    schema = Phase if section == "protocol" else _sections()[section]
    extra: Any = schema.model_fields[name].json_schema_extra
    return str(extra["unit"] or "1")


def _default(field: Any) -> str:
    if field.is_required():
        return "required"
    if isinstance(field.default, tuple):
        return f"[{', '.join(field.default)}]"
    return "none" if field.default is None else str(field.default)


def key_table() -> str:
    fields: dict[str, Any] = {"results_dir": Config.model_fields["results_dir"]}
    for section, schema in _sections().items():
        fields |= {f"{section}.{name}": field for name, field in schema.model_fields.items()}
    rows = ["| key | default | unit | origin | meaning |", "| --- | --- | --- | --- | --- |"]
    for key, field in fields.items():
        unit, origin = field.json_schema_extra["unit"], field.json_schema_extra["origin"]
        rows.append(f"| `{key}` | {_default(field)} | {unit} | {origin} | {field.description} |")
    return "\n".join(rows)


if __name__ == "__main__":
    print(key_table())
