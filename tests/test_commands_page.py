"""docs/commands.md is made of each command's help. Run this file as a script to rewrite it."""

import argparse
from pathlib import Path

from lctl.cli import _parser

PAGE = Path(__file__).resolve().parents[1] / "docs/commands.md"
INTRODUCTION = """# Commands

<!-- Generated from the help of each command. -->

`lctl COMMAND --help` prints the same. Flags have the names of the [config's keys](config.md).
`lctl spectrum` and `lctl potential` use scheme `exact` unless you name another, so add `--scheme dressed`
for new work. `lctl run --config` takes several settings, and may be repeated.
Targets can stand before or after them.

`lctl mesons` also takes a flag with the underscores of its column, as in `--quark_mass`, and leaves out a
flag whose value is empty. It needs scheme `dressed` or `exact`. In 3+1 dimensions, read g²N/a² for g²N/a.
"""


def row(action):
    name = action.option_strings[0] if action.option_strings else action.metavar or action.dest
    words = (action.help or "") % vars(action)
    choices = f" One of {', '.join(map(str, action.choices))}." if action.choices else ""
    words = (words[:1].upper() + words[1:] if words[:2].isascii() else words) + "." * bool(words) + choices
    needed = "yes" * (action.required and action.nargs != "*")
    return f"| `{name}` | {needed} | {words.strip().replace('|', '&#124;')} |"


def generated():
    (commands,) = (each for each in _parser()._actions if isinstance(each, argparse._SubParsersAction))
    lines = [INTRODUCTION]
    for entry in commands._choices_actions:
        actions = [each for each in commands.choices[entry.dest]._actions if each.dest != "help"]
        actions = [each for each in actions if each.help != argparse.SUPPRESS]
        lines += [f"## lctl {entry.dest}", "", f"{entry.help[0].upper()}{entry.help[1:]}.", ""]
        lines += ["| Argument | Needed | Meaning |", "| --- | --- | --- |", *map(row, actions), ""]
    return "\n".join(lines)


def test_the_page_is_up_to_date():
    assert PAGE.read_text(encoding="utf-8") == generated(), __doc__


if __name__ == "__main__":
    PAGE.write_text(generated(), encoding="utf-8")
