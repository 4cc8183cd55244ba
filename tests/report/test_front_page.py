import json
import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser

import pytest
from tables.direct import run_plan

from lctl.inputs.published import published_numbers
from lctl.report import markup
from lctl.report.page import front_page
from lctl.stages.comparison import COMPARISON
from lctl.stages.comparison.verdicts import Comparison, judge
from lctl.store.csv_tables import csv_bytes

# It passes through CSV, YAML, Jinja, reStructuredText, JSON and HTML.
ODD = "a &amp; <b>{{ 1 }} `x`_ $y$ λ"
OFF = ("fit", "string_tension", "density_of_states", "dispersion", "distributions", "spin", "models")


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def report(tmp_path_factory, request):
    folder, root = tmp_path_factory.mktemp("report"), request.config.rootpath
    shutil.copy(root / "lctl/data/teper_1998.csv", folder / f"{ODD}.csv")
    config = {
        "m2": 0.065,
        "truncations": {"K": 4, "p_max": 4},
        "sectors": [{"P1": 1, "C": 1}],
        "couplings": {"lambda1": -0.2, "lambda2": -0.55, "lambda3": 100, "scale": 3.5},
        "extrapolation": False,
        **dict.fromkeys(OFF, False),
        "fit": {"enabled": False, "lattice": str(folder / f"{ODD}.csv")},
    }
    (folder / "config.yaml").write_text(json.dumps(config, ensure_ascii=False), encoding="utf-8")
    run_plan(folder / "results", config)
    command = [sys.executable, "-m", "snakemake", "-s", root / "Snakefile", "--report", "report.html"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return (folder / "report.html").read_text(encoding="utf-8")


def script_value(report, name):
    return json.loads(re.search(rf'<script id="[a-z-]+">\s+var {name} = (.*);\n', report)[1])


def test_the_front_page_has_verdicts_figures_tables_config_and_provenance(report):
    page = Page(script_value(report, "workflow_desc"))
    assert [tag for tag, _ in page.tags].count("img") == 2
    for expected in (
        "hagedorn_constant",
        "Euclidean lattice data",
        "spectrum.csv (8 rows)",
        "scale: 3.5",
        "lctl_version",
    ):
        assert expected in page.text


def test_the_page_opens_on_the_main_table_and_figure_and_then_the_caveats(report):
    page = Page(script_value(report, "workflow_desc"))
    assert [tag for tag, _ in page.tags if tag in ("table", "img", "pre")][:3] == ["table", "img", "pre"]
    assert "16.52 ± 0.45" in page.text


def test_glueballs_open_the_page_when_the_run_has_them(tmp_path):
    (tmp_path / "figures").mkdir()
    (tmp_path / "figures/glueballs.csv").write_text(
        "state,M_over_sqrt_sigma,error,lattice,lattice_error,status,warning,P1,irrep,C,level\n"
        "<i>,4.0312,0.123,4.116,0.006,fitted,,1,,1,0\n2++*,9.04,,,,predicted,it drifts,1,,1,4\n"
    )
    for name in ("spectrum", "glueballs"):
        (tmp_path / f"figures/{name}.png").write_bytes(b"png")
        (tmp_path / f"figures/{name}.txt").write_text("A caption.")
    page = Page(front_page(tmp_path, ["figures/spectrum.pdf", "figures/glueballs.pdf"]))
    assert [attributes["alt"] for tag, attributes in page.tags if tag == "img"] == ["glueballs", "spectrum"]
    assert "(+,+) 0 <i> 4.03 ± 0.12 4.1160 ± 0.0060 input (+,+) 4 2++* 9.04 ± ? † predicted" in " ".join(
        page.text.split()
    )


def test_the_opening_table_leads_with_the_miss_and_quotes_no_undetermined_mass(tmp_path):
    (tmp_path / "figures").mkdir()
    (tmp_path / "figures/glueballs.csv").write_text(
        "state,M_over_sqrt_sigma,error,lattice,lattice_error,status,warning,undetermined,spin_verdict,chi2,dof,"
        "P1,irrep,C,level\n0++,4.4,1.5,4,0.01,predicted,,true,agrees,12.34,13,1,,1,0\n"
        "2--,7.2,0.5,8,0.01,predicted,,false,differs,12.34,13,-1,,-1,2\n"
    )
    (tmp_path / "figures/glueballs.png").write_bytes(b"png")
    (tmp_path / "figures/glueballs.txt").write_text("A caption.")
    text = " ".join(Page(front_page(tmp_path, ["figures/glueballs.pdf"])).text.split())
    assert "2 predicted levels miss the lattice by 10.0 % rms" in text and "χ² = 12.3 for 13 dof" in text
    assert "1 of 2 predictions lie within one error of the lattice, and 2 within two" in text
    assert "0++ undetermined 4.000" in text and "2-- J? 7.20 ± 0.50" in text


def test_a_run_at_the_paper_s_settings_opens_on_its_tables(tmp_path):
    def compared(number):
        if not number.place.startswith("Table") or number.obstacle:
            return Comparison(number, None, "not comparable", "")
        ours = number.published * (1.1 if number.published == 27.3 else 1)
        return Comparison(number, ours, *judge(number, ours))

    (tmp_path / "tables").mkdir()
    rows = [compared(number).columns for number in published_numbers()]
    (tmp_path / COMPARISON.file).write_bytes(csv_bytes(COMPARISON.column_names, rows))
    page = " ".join(Page(front_page(tmp_path, [COMPARISON.file])).text.split())
    order = [
        "paper's numbers?",
        "to 10.00 %",
        "Table 1:",
        "Table 2:",
        "Table 3:",
        "not for new work",
        "that differ",
    ]
    assert sorted(order, key=page.index) == order
    assert "0++* 36.2 36.200 +0.00 % 0.0000 agrees" in page
    assert "0-- 27.3 30.030 +10.00 % 0.0000 differs" in page


def test_every_published_file_can_be_downloaded(report):
    files = set(script_value(report, "results"))
    assert {f"results/figures/spectrum.{kind}" for kind in ("pdf", "png", "txt", "csv")} < files
    assert {"results/tables/comparison.csv", "results/provenance.json"} < files


def test_the_page_fetches_nothing(report):
    tags = Page(report).tags + Page(script_value(report, "workflow_desc")).tags
    sources = [value for _, attributes in tags for key, value in attributes.items() if key in ("src", "href")]
    assert sources
    assert all(source.startswith("data:") for source in sources)


def test_a_user_s_text_stays_text(report):
    text = Page(script_value(report, "workflow_desc")).text
    assert ODD in " ".join(text.split())


def test_a_cell_stays_text_and_a_number_is_shortened():
    page = Page(markup.table(["a", "b"], [{"a": "</script>\n<i>", "b": "0.123456789"}], {"a": '"><i>'}))
    assert {tag for tag, _ in page.tags} == {"div", "table", "thead", "tbody", "tr", "th", "td"}
    assert "</script>\n<i>" in page.text
    assert page.text.endswith("0.123457")
