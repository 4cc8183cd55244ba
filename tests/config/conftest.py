import pytest

from lctl.config.load import load_config
from lctl.errors import InputError

SMALLEST = {"m2": "0.065", "truncations": "[{K: 4, p_max: 4}]"}


@pytest.fixture
def load(tmp_path):
    """Loads the smallest config with these keys replaced by these texts. None removes a key."""

    def load(extra="", overrides=None, **texts):
        lines = [f"{key}: {text}\n" for key, text in (SMALLEST | texts).items() if text is not None]
        path = tmp_path / "scan.yaml"
        path.write_text("".join(lines) + extra, encoding="utf-8")
        return load_config(path, overrides)

    return load


@pytest.fixture
def refusal(load):
    """The message with which such a config is refused."""

    def refusal(*arguments, **texts):
        with pytest.raises(InputError) as caught:
            load(*arguments, **texts)
        assert len(str(caught.value).splitlines()) == 1
        return str(caught.value)

    return refusal
