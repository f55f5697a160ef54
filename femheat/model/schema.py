"""The JSON schema of case files, for editors. It is made from the model's own classes."""

import json
from pathlib import Path
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from femheat.files import write_text
from femheat.model.model import Model

SCHEMA_FILE = Path(__file__).parent.parent / "case.schema.json"


class _ForToml(GenerateJsonSchema):
    """TOML has no null, and a table's `type` has no class to take a default from."""

    def nullable_schema(self, schema: Any) -> dict[str, Any]:
        return self.generate_inner(schema["schema"])

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def default_schema(self, schema: Any) -> dict[str, Any]:
        if isinstance(schema.get("default"), str | int | float):
            return super().default_schema(schema)
        return self.generate_inner(schema["schema"])

    def model_fields_schema(self, schema: Any) -> dict[str, Any]:
        table = super().model_fields_schema(schema)
        if "const" in table["properties"].get("type", {}):
            del table["properties"]["type"]["default"]
            table["required"] = ["type", *table["required"]]
        return table


def case_schema() -> dict[str, Any]:
    """The keys of a case file and their types, with keywords in their usual spelling."""
    schema = Model.model_json_schema(schema_generator=_ForToml)
    about = {"title": "femheat case file", "description": "A heat conduction problem."}
    return {"$schema": _ForToml.schema_dialect} | schema | about


def write_schema() -> None:
    """Bring the schema that ships in the package up to date."""
    write_text(SCHEMA_FILE, json.dumps(case_schema(), indent=1, ensure_ascii=False) + "\n")
