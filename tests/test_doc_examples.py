import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def run_first_example(page):
    code = re.search(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)[1]
    names = {}
    exec(code, names)
    return code, names


def test_readme_prints_what_it_says():
    code, names = run_first_example("README.md")
    quoted = [float(number) for number in re.search(r"# \[(.*) …\]", code)[1].split()]
    assert names["levels"].M2[: len(quoted)] == pytest.approx(quoted, abs=5e-4)


def test_method_example_moves_along_its_term():
    _, names = run_first_example("docs/method.md")
    ground = names["first"].vectors[0]
    change = names["nearby"].M2[0] - names["first"].M2[0]
    assert change == pytest.approx(-0.008 * ground @ names["matrix"] @ ground, rel=0.02)


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
