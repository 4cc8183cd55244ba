"""docs/outputs.md lists the columns as they are declared. Run this file as a script to rewrite that list."""

from pathlib import Path

from lctl.runs.summary import declared_tables
from lctl.tables.columns import COMMON

PAGE = Path(__file__).resolve().parents[2] / "docs/outputs.md"
MARKER = "<!-- The rest is generated from the declarations of the tables. -->\n"


def declared():
    """Each table with its stage, those of the grid first."""
    return sorted(declared_tables(), key=lambda each: each[0] != "grid")


def column_list(columns):
    rows = [(f"`{column.name}`", column.unit, column.meaning.replace("|", "\\|")) for column in columns]
    return ["| Column | Unit | Meaning |", "| --- | --- | --- |", *(f"| {' | '.join(row)} |" for row in rows)]


def generated():
    lines = ["", "## Common columns", "", *column_list(COMMON.values())]
    for stage, table in declared():
        lines += ["", f"## {table.name}.csv", "", f"{table.description} Stage `{stage}`."]
        if shared := [f"`{column.name}`" for column in table.columns if column in COMMON.values()]:
            lines += ["", f"Common columns: {', '.join(shared)}."]
        if own := [column for column in table.columns if column not in COMMON.values()]:
            lines += ["", *column_list(own)]
    return "\n".join([*lines, ""])


def test_the_page_is_up_to_date():
    listed = PAGE.read_text(encoding="utf-8").partition(MARKER)[2]
    assert listed == generated(), "run: python tests/tables/test_outputs_page.py"


def test_names_are_not_repeated():
    tables = [table for _, table in declared()]
    assert len({table.name for table in tables}) == len(tables)
    for table in tables:
        assert len(set(table.column_names)) == len(table.columns), table.name


if __name__ == "__main__":
    introduction = PAGE.read_text(encoding="utf-8").partition(MARKER)[0]
    PAGE.write_text(introduction + MARKER + generated(), encoding="utf-8")
