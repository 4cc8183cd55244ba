import re
from pathlib import Path

import pytest

from lctl.scaffold import init_project

ROOT = Path(__file__).parent.parent


def run_first_example(page):
    code = re.search(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)[1]
    names = {}
    exec(code, names)
    return code, names


def test_readme_prints_what_it_says():
    code, names = run_first_example("README.md")
    quoted = [float(number) for number in re.search(r"# \[(.*) …\]", code)[1].split()]
    assert names["levels"].M_over_sqrt_sigma[: len(quoted)] == pytest.approx(quoted, abs=5e-4)


def test_the_page_on_models_runs_from_a_fit_to_a_tension():
    names = {}
    for code in re.findall(r"```python\n(.*?)```", (ROOT / "docs/model.md").read_text("utf-8"), re.DOTALL):
        exec(code, names)
    assert names["tension"].a2_sigma == pytest.approx(names["fit"].minimum.a2_sigma, rel=1e-3)


def test_the_page_on_form_factors_runs_from_a_glueball_to_the_pion():
    names, page = {}, (ROOT / "docs/form-factors.md").read_text("utf-8")
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert names["found"].A[:, 0] == pytest.approx(1) and names["inside"].phi.mean() == pytest.approx(1)


def test_method_example_moves_along_its_term():
    _, names = run_first_example("docs/method.md")
    ground = names["first"].vectors[0]
    change = names["nearby"].M2[0] - names["first"].M2[0]
    assert change == pytest.approx(-0.008 * ground @ names["matrix"] @ ground, rel=0.02)


@pytest.mark.parametrize(
    "page",
    [
        ROOT / "README.md",
        ROOT / "CONTRIBUTING.md",
        ROOT / "benchmarks/README.md",
        *sorted(ROOT.glob("docs/*.md")),
    ],
    ids=lambda page: page.name,
)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_page_of_problems_names_every_rule_that_computes():
    rules = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("workflow/rules/*.smk"))
    page = (ROOT / "docs/problems.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `(\w+)` \| (.*)", page, re.MULTILINE)
    listed = {name for _, cell in rows for name in re.findall(r"`(\w+)`", cell)}
    assert listed == set(re.findall(r'\bstored\(\s*"(\w+)"', rules))
    assert {stage for stage, _ in rows} <= set(re.findall(r"rule (\w+):", rules))


def test_a_new_folder_has_every_page_that_it_points_to(tmp_path):
    init_project(tmp_path)
    configs = "".join(path.read_text(encoding="utf-8") for path in tmp_path.rglob("*.yaml"))
    pages = re.findall(r"docs/[\w-]+\.md", configs)
    assert pages and [page for page in pages if not (tmp_path / page).is_file()] == []


def test_a_new_folder_s_manual_has_an_index_and_names_nothing_that_the_folder_lacks(tmp_path):
    init_project(tmp_path)
    manual = tmp_path / "docs"
    pages = {
        path: path.read_text(encoding="utf-8")
        for path in manual.rglob("*")
        if path.suffix in (".md", ".ipynb")
    }
    listed = re.findall(r"^- \[.*?\]\((.*?)\)", pages[manual / "index.md"], re.MULTILINE)
    assert {manual / page for page in [*listed, "index.md"]} == set(pages)
    for page, text in pages.items():
        links = re.findall(r"\]\((?!https:|#)([^)#]+)", text)
        assert [link for link in links if not (page.parent / link).exists()] == [], page
        files = re.findall(
            r"(?<![\w/.])(?:configs|profiles|tests|studies|benchmarks|\.ci|lctl)/[\w/.-]*\w", text
        )
        assert [file for file in files if not (tmp_path / file).exists()] == [], page
        assert not re.search(r"\bmake (run|test|lint|docs)", text), page


def test_the_paper_is_cited_by_number():
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    label = re.compile(r"(?:Eq|Fig)s?\.\s+\([a-zA-Z]\w*\)")
    assert [(page.name, cited) for page in pages for cited in label.findall(page.read_text("utf-8"))] == []
