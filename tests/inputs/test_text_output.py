import io
import sys

import pytest

from lctl.cli import main
from lctl.inputs.text import tolerate_any_encoding
from lctl.runs.scan import Scan


def output(monkeypatch, encoding):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding, write_through=True))
    monkeypatch.setattr(sys, "stderr", sys.stdout)
    return sys.stdout.buffer


@pytest.mark.parametrize(
    ("encoding", "text"),
    [("ascii", "g^2N Delta lambda +-1"), ("cp1252", "g²N Delta lambda ±1"), ("utf-8", "g²N Δ λ ±1")],
)
def test_what_an_encoding_lacks_is_spelt_out(monkeypatch, encoding, text):
    written = output(monkeypatch, encoding)
    tolerate_any_encoding()
    print("g²N Δ λ ±1", end="")
    assert written.getvalue().decode(encoding) == text


def test_help_in_ascii(monkeypatch):
    written = output(monkeypatch, "ascii")
    with pytest.raises(SystemExit):
        main(["spectrum", "--help"])
    assert b"g^2N/a" in written.getvalue()


def test_the_workflow_reads_a_config_that_snakemake_cannot(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    written = output(monkeypatch, "ascii")
    text = "m2: !!python/tuple [0.1]\ntruncations: {K: 4, p_max: 4}"
    (tmp_path / "wide.yaml").write_text(text, encoding="utf-16")
    config = Scan([], ["configfile=wide.yaml", "levels=2"]).config
    assert (config.m2, config.levels) == ((0.1,), 2)
    print("M²/σ", end="")
    assert written.getvalue() == b"M^2/sigma"
    with pytest.raises(SystemExit, match=r"absent\.yaml does not exist"):
        Scan([], ["configfile=absent.yaml"])
