import io
import sys

import pytest

from lctl.cli import main
from lctl.inputs.text import tolerate_any_encoding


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
