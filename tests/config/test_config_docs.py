"""docs/config.md lists the models' keys. `python tests/config/test_config_docs.py` rewrites that list."""

import re
import typing
from pathlib import Path

import pytest
import yaml
from pydantic import BaseModel

from lctl.config.model import MAX_GRID, Config
from lctl.parameters import MAX_K, MAX_LINKS, MAX_STATES
from lctl.settings.couplings import CouplingRow
from lctl.settings.fields import MAX_LEVELS, Section
from lctl.settings.numbers import MAX_VALUES
from lctl.settings.truncations import SectorRow, TruncationRow

PAGE = Path(__file__).parents[2] / "docs" / "config.md"
HEADING = "## Keys\n"


def default_of(field):
    if field.is_required():
        return "required"
    return default_as_yaml(field.default)


def default_as_yaml(value):
    def plain(value):
        if isinstance(value, tuple | list):
            return [plain(entry) for entry in value]
        if hasattr(value, "__dict__"):
            return {key: plain(entry) for key, entry in vars(value).items() if entry}
        return int(value) if isinstance(value, float) and value.is_integer() else value

    if value is None or value == ():
        return ""
    return (
        "`" + yaml.safe_dump([plain(value)], default_flow_style=True, sort_keys=False, width=999)[1:-2] + "`"
    )


def models_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for argument in typing.get_args(annotation) for model in models_in(argument)]


def rows(model, prefix=""):
    for name, field in model.model_fields.items():
        inner = models_in(field.annotation)
        if name == "enabled" or (model is Config and any(issubclass(each, Section) for each in inner)):
            continue
        assert field.description, f"{model.__name__}.{name} has no description"
        default = "`all`" if (model, name) == (Config, "sectors") else default_of(field)
        yield f"| `{prefix}{name}` | {default} | {field.description.replace('|', '&#124;')} |"
        if model is not Config:
            for each in inner:
                yield from rows(each, f"{prefix}{name}.")


def key_tables():
    parts = [
        ("Top level", "", Config),
        ("An entry of `truncations`", TruncationRow.__doc__, TruncationRow),
        ("An entry of `sectors`", SectorRow.__doc__, SectorRow),
        ("An entry of `couplings`", CouplingRow.__doc__, CouplingRow),
    ]
    for name, field in Config.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, Section):
            state = "On" if field.default["enabled"] else "Off"
            summary = field.annotation.__doc__.splitlines()[0]
            parts.append((f"`{name}`", f"{summary} {state} if left out.", field.annotation))
    blocks = [HEADING.strip()]
    for title, summary, model in parts:
        table = list(rows(model))
        header = ["| Key | Default | Meaning |", "| --- | --- | --- |"] if table else []
        blocks += [f"### {title}", summary, "\n".join(header + table)]
    return "\n\n".join(filter(None, blocks)) + "\n"


def prose():
    return PAGE.read_text(encoding="utf-8").partition(HEADING)[0]


def test_every_key_is_listed():
    assert PAGE.read_text(encoding="utf-8") == prose() + key_tables(), __doc__


@pytest.mark.parametrize("limit", [MAX_K, MAX_LINKS, MAX_STATES, MAX_GRID, MAX_LEVELS, MAX_VALUES])
def test_limits_are_stated(limit):
    assert f"| {limit:,} |" in prose()


def test_the_example_loads_as_described(load):
    (example,) = re.findall(r"```yaml\n(.*?)```", prose(), re.DOTALL)
    config = load(example, m2=None, truncations=None)
    assert (
        f"{len(config.coupling_points())} sets of couplings in {len(config.truncations)} truncations"
        in prose()
    )


if __name__ == "__main__":
    PAGE.write_text(prose() + key_tables(), encoding="utf-8")
