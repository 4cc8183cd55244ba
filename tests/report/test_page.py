import base64
import gzip
import json
import shutil
from dataclasses import replace
from html.parser import HTMLParser

import pytest
from tables.direct import run_plan

from lctl.inputs.published import published_numbers
from lctl.report.page import ROWS_SHOWN, page
from lctl.stages import all_stages
from lctl.stages.comparison import COMPARISON
from lctl.stages.comparison.verdicts import Comparison, judge
from lctl.stages.stage import Excerpt
from lctl.store.csv_tables import csv_bytes

ODD = "a &amp; <b>{{ 1 }} `x`_ $y$ λ"
OFF = ("fit", "string_tension", "density_of_states", "dispersion", "distributions", "spin", "models")


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self.text += " " * (tag in ("td", "th"))

    def handle_data(self, data):
        self.text += data

    @property
    def words(self):
        return " ".join(self.text.split())

    @property
    def pictures(self):
        return [attributes["alt"] for tag, attributes in self.tags if tag == "img"]

    @property
    def downloads(self):
        links = [attributes for _, attributes in self.tags if "download" in attributes]
        held = [(link["download"], base64.b64decode(link["href"].partition(",")[2])) for link in links]
        return [(n[:-3], gzip.decompress(data)) if n.endswith(".gz") else (n, data) for n, data in held]


def page_of(files):
    provenance = json.dumps({"config": {}, "checksums": {}, "made_with": []}).encode()
    files = {name: each.encode() if isinstance(each, str) else each for name, each in files.items()}
    return Page(page({"summary.txt": b"", "provenance.json": provenance} | files))


@pytest.fixture(scope="module")
def results(tmp_path_factory, request):
    folder, root = tmp_path_factory.mktemp("report"), request.config.rootpath
    shutil.copy(root / "lctl/data/teper_1998.csv", folder / f"{ODD}.csv")
    config = {
        "m2": 0.065,
        "truncations": {"K": 4, "p_max": 4},
        "sectors": [{"P1": 1, "C": 1}],
        "couplings": {"lambda1": -0.2, "lambda2": -0.55, "lambda3": 100, "scale": 3.5},
        "user": {"note": "</script><b>"},
        "extrapolation": False,
        **dict.fromkeys(OFF, False),
        "fit": {"enabled": False, "lattice": str(folder / f"{ODD}.csv")},
    }
    run_plan(folder / "results", config)
    return folder / "results"


@pytest.fixture(scope="module")
def report(results):
    return Page((results / "report.html").read_text(encoding="utf-8"))


def test_it_has_verdicts_figures_tables_config_and_provenance(report):
    assert report.pictures == ["spectrum", "levels"]
    for expected in (
        "hagedorn_constant",
        "Euclidean lattice data",
        "spectrum.csv (8 rows)",
        "scale: 3.5",
        "lctl_version",
    ):
        assert expected in report.text


def test_the_page_opens_on_the_main_table_and_figure_and_then_the_caveats(report):
    assert [tag for tag, _ in report.tags if tag in ("table", "img", "pre")][:3] == ["table", "img", "pre"]
    assert "16.52 ± 0.45" in report.text


def test_glueballs_open_the_page_when_the_run_has_them():
    rows = (
        "state,M_over_sqrt_sigma,error,lattice,lattice_error,status,warning,P1,irrep,C,level\n"
        "<i>,4.0312,0.123,4.116,0.006,fitted,,1,,1,0\n2++*,9.04,,,,predicted,it drifts,1,,1,4\n"
    )
    shown = page_of({"figures/spectrum.png": "", "figures/glueballs.png": "", "figures/glueballs.csv": rows})
    assert shown.pictures == ["glueballs", "spectrum"]
    assert "(+,+) 0 <i> 4.03 ± 0.12 4.1160 ± 0.0060 input (+,+) 4 2++* 9.04 ± ? † predicted" in shown.words


def test_a_stage_declares_the_table_and_figures_that_open_the_page(monkeypatch):
    stage = replace(
        all_stages()["spin"],
        rank=-1,
        opening=lambda rows: [Excerpt("Spins", "", rows)],
        opening_figures=("winding", "dispersion", "levels"),
    )
    monkeypatch.setitem(all_stages(), "spin", stage)
    names = ("glueballs", "levels", "dispersion", "winding")
    shown = page_of({stage.tables[0].file: "J\n2\n"} | {f"figures/{name}.png": "" for name in names})
    order = [tag for tag, _ in shown.tags if tag in ("table", "img", "pre")]
    assert order[:5] == ["table", "img", "img", "img", "pre"]
    assert shown.pictures == ["winding", "dispersion", "levels", "glueballs"]


def test_the_opening_table_leads_with_the_miss_and_quotes_no_undetermined_mass():
    rows = (
        "state,M_over_sqrt_sigma,error,lattice,lattice_error,status,warning,undetermined,spin_verdict,chi2,dof,"
        "P1,irrep,C,level\n0++,4.4,1.5,4,0.01,predicted,,true,agrees,12.34,13,1,,1,0\n"
        "2--,7.2,0.5,8,0.01,predicted,,false,differs,12.34,13,-1,,-1,2\n"
    )
    text = page_of({"figures/glueballs.png": "", "figures/glueballs.csv": rows}).words
    assert "2 predicted levels miss the lattice by 10.0 % rms" in text and "χ² = 12.3 for 13 dof" in text
    assert "1 of 2 predictions lie within one error of the lattice, and 2 within two" in text
    assert "0++ undetermined 4.000" in text and "2-- J? 7.20 ± 0.50" in text


def test_a_run_at_the_paper_s_settings_opens_on_its_tables():
    def compared(number):
        if not number.place.startswith("Table") or number.obstacle:
            return Comparison(number, None, "not comparable", "")
        ours = number.published * (1.1 if number.published == 27.3 else 1)
        return Comparison(number, ours, *judge(number, ours))

    rows = [compared(number).columns for number in published_numbers()]
    page = page_of({COMPARISON.file: csv_bytes(COMPARISON.column_names, rows)}).words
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


def test_every_published_file_is_in_it_whole(results, report):
    files = [*json.loads((results / "provenance.json").read_bytes())["checksums"], "provenance.json"]
    for path in (results / file for file in files):
        if path.suffix == ".txt":
            assert path.read_text(encoding="utf-8") in report.text
        elif path.suffix != ".png":
            assert (path.name, path.read_bytes()) in report.downloads


def test_a_long_table_is_cut_short_and_compressed():
    rows = "n,square\n" + "".join(f"{n},{n * n}\n" for n in range(20_000))
    shown = page_of({"tables/mine.csv": rows})
    assert [tag for tag, _ in shown.tags].count("tr") == 1 + ROWS_SHOWN
    assert "mine.csv (20,000 rows)" in shown.text and ("mine.csv", rows.encode()) in shown.downloads
    assert max(len(attributes.get("href", "")) for _, attributes in shown.tags) < len(rows)


def test_the_files_of_a_user_s_stage_are_shown_as_text_whatever_they_hold():
    long = "word " * 1000 + ODD
    shown = page_of(
        {
            f"tables/{ODD}.csv": b'"<b>",x\n\xff,0.123456789,extra\n</table><b>\n' + b"y" * 200_000,
            "tables/empty.csv": "",
            'figures/"><b>.svg': "<svg><script/></svg>",
            'figures/"><b>.txt': long,
            "figures/both.png": "png",
            "figures/both.svg": "svg",
            "figures/only.pdf": "pdf",
            "summary.txt": long,
        }
    )
    assert shown.pictures == ['"><b>', "both"] and shown.text.count(long) == 2
    assert {("only.pdf", b"pdf"), ("both.svg", b"svg"), ("empty.csv", b"")} < set(shown.downloads)
    assert "0.123457 </table><b>" in shown.words and f"{ODD}.csv (3 rows)" in shown.text
    # One name in bold for each figure.
    assert [tag for tag, _ in shown.tags if tag in ("b", "script", "svg")] == ["b", "b"]


def test_the_page_fetches_nothing(report):
    sources = [value for _, each in report.tags for key, value in each.items() if key in ("src", "href")]
    assert sources and all(source.startswith(("data:", "#")) for source in sources)


def test_a_user_s_text_stays_text(report):
    assert ODD in report.words and "</script><b>" in report.text
    assert "script" not in dict(report.tags)
