"""The public docstrings, and docs/api.md, which is made of them. Run this file as a script to rewrite it."""

import doctest
import inspect
import re
from functools import cached_property
from pathlib import Path

import pytest

import lctl
from lctl.meson_model import Mesons
from lctl.point import Point
from lctl.stages import all_stages, extrapolation
from lctl.stages import counterterm_check as counterterm
from lctl.stages import fit as trajectory
from lctl.stages.stage import Answer
from lctl.store.csv_tables import csv_bytes
from lctl.support.docstrings import SHARED

PAGE = Path(__file__).resolve().parents[1] / "docs/api.md"
MODULES = {
    lctl: [name for name in lctl.__all__ if name != "__version__"],
    lctl.observables: lctl.observables.__all__,
    trajectory: ["fit_couplings", "chi2_map", "Criterion", "Fit", "Minimum", "Chi2Map"],
    extrapolation: ["extrapolate", "Extrapolated"],
    lctl.analytic: lctl.analytic.__all__,
}
# Those of a `Model` and of `lctl.fit`, which are never imported by name. Each stage defines its own.
all_stages()
ANSWERS = {
    each.__name__: each
    for each in (
        Answer,
        *sorted(Answer.__subclasses__(), key=lambda kind: kind.__name__),
        *sorted((kind for each in Answer.__subclasses__() for kind in each.__subclasses__()), key=str),
    )
    # Only the shared part of two answers.
    if each.__name__ != "Masses"
} | {"Mesons": Mesons}
RESULTS = {
    *("Levels", "Potential", "Spectrum", "CountertermEstimate", "Curvature", "ConvergenceFit"),
    *("Estimate", "Fit", "FitResult", "Minimum", "Chi2Map", "Extrapolated"),
}
PUBLIC = {name: getattr(module, name) for module, names in MODULES.items() for name in names}
ERRORS = {name for name, each in PUBLIC.items() if inspect.isclass(each) and issubclass(each, Exception)}
CALLED = sorted(PUBLIC.keys() - RESULTS - ERRORS)
INTRODUCTION = """# Python reference

<!-- Generated from the docstrings. -->

M² is in units of g²N/a. The [glossary](glossary.md) defines the words and symbols.
Examples assume `import lctl`.

A number may be a Python or NumPy scalar, an array of one element, a `Fraction` or a `Decimal`; an integer may
be a whole float. Anything else raises an `InputError` that names the argument. `Levels`, `Spectrum`, `Fit`
and `Minimum` print as tables, and have `len()` and `to_frame()`.

## Shared parameters

These mean the same wherever an entry does not say otherwise. `help()` lists them with each function.

| Parameter | Meaning |
| --- | --- |"""

ANALYTIC = "These are the closed forms of the paper. Each is named by the number of its equation there."


def members(target):
    """The properties and documented methods of a class, with those that it inherits from lctl's own."""
    found = {}
    # What a `Model` has from `Point` is there for the workflow.
    for base in (each for each in target.__mro__ if each.__module__.startswith("lctl") and each is not Point):
        for key, member in vars(base).items():
            is_member = inspect.isroutine(member) or isinstance(member, property | cached_property)
            if is_member and key[0] != "_" and key not in getattr(target, "_fields", ()):
                found.setdefault(key, getattr(target, key))
    return {key: member for key, member in found.items() if is_property(member) or inspect.getdoc(member)}


def is_property(member):
    return isinstance(member, property | cached_property)


def call(name, target):
    """With its arguments and their defaults, unless it is a property."""
    if is_property(target):
        return f"`{name}`"
    signature = inspect.signature(target)
    bare = [
        each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"
    ]
    return f"`{name}{signature.replace(parameters=bare, return_annotation=signature.empty)}`"


def entry(name, target):
    doc = inspect.getdoc(target)
    if name in ERRORS:
        return [f"### {name}", "", doc, ""]
    if name in ANSWERS:
        heading = None
    elif name in RESULTS:
        heading = f"Fields: {', '.join(f'`{each}`' for each in inspect.signature(target).parameters)}."
    else:
        heading = call(name, target)
    text, prompt, example = re.sub(r"Example:\n", "", doc).partition(">>> ")
    for shared in SHARED.items():
        text = re.sub(rf"^    {re.escape(': '.join(shared))}\n", "", text, flags=re.MULTILINE)
    text = re.sub(r"\n{3,}", "\n\n", re.sub(r"^    (\w+): ", r"- `\1`: ", text, flags=re.MULTILINE))
    lines = [f"### {name}", "", *[heading, ""] * bool(heading), text.replace("Args:\n", "").strip(), ""]
    listed = members(target) if inspect.isclass(target) and name != "Criterion" else {}
    # A `Model`'s methods have entries of their own.
    apart = {
        key: listed.pop(key)
        for key in list(listed)
        if name in ("Model", "Mesons") and not is_property(listed[key])
    }
    if listed:
        said = {key: " ".join((inspect.getdoc(each) or "").split()) for key, each in listed.items()}
        items = (f"- {call(f'.{key}', each)}: {said[key]}".removesuffix(": ") for key, each in listed.items())
        lines += ["Members:", "", *items, ""]
    lines += ["```pycon", inspect.cleandoc(prompt + example), "```", ""] if example else []
    return lines + [line for key, each in apart.items() for line in entry(f"{name}.{key}", each)]


def generated():
    lines = [
        INTRODUCTION,
        *(f"| `{name}` | {text.replace('|', '&#124;')} |" for name, text in SHARED.items()),
        "",
    ]
    for module, names in MODULES.items():
        lines += [
            f"## {module.__name__}",
            "",
            *([ANALYTIC, ""] if module is lctl.analytic else []),
            *(line for name in names for line in entry(name, PUBLIC[name])),
        ]
        if module is lctl:
            lines += [
                "## Results of a model or a fit",
                "",
                *(line for each in ANSWERS.items() for line in entry(*each)),
            ]
    return "\n".join(lines)


def test_the_page_is_up_to_date():
    assert PAGE.read_text(encoding="utf-8") == generated(), "run: python tests/test_api_page.py"


def test_the_page_has_inherited_members_with_their_arguments_and_no_former_module():
    page = PAGE.read_text(encoding="utf-8")
    hamiltonian = page.split("### Hamiltonian\n")[1].split("###")[0]
    assert "`.term(name)`" in hamiltonian and "`.to_sparse()`" in hamiltonian
    assert "lctl.analysis" not in page


@pytest.mark.parametrize("name", CALLED)
def test_a_docstring_gives_each_parameter_and_an_example(name):
    doc = inspect.getdoc(PUBLIC[name])
    assert [each for each in inspect.signature(PUBLIC[name]).parameters if f"\n    {each}: " not in doc] == []
    assert ">>> " in doc


@pytest.mark.parametrize("name", [name for name, each in PUBLIC.items() if ">>> " in each.__doc__])
def test_an_example_prints_what_it_says(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # The true truncations take seconds, and that example prints nothing.
    monkeypatch.setitem(counterterm.FIRST, "2+1", lctl.Truncation(3, 4))
    Path("results/tables").mkdir(parents=True)
    Path("results/tables/spectrum.csv").write_bytes(csv_bytes(["M2"], [{"M2": 1.5}]))
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {"lctl": lctl}, name, None, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed


if __name__ == "__main__":
    PAGE.write_text(generated(), encoding="utf-8")
