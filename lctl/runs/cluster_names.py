"""Which names survive the way to a cluster job.

Snakemake writes a job's command line with Python's repr in place of shell quoting, so a name that holds an
apostrophe ends up between double quotes, where the shell expands $ and `.
"""

from __future__ import annotations

import os
import shlex
import sys
from collections.abc import Iterable

from lctl.errors import InputError

_ACTIVE_IN_DOUBLE_QUOTES = set('"$`\\')


def check_cluster_names(names: Iterable[object]) -> None:
    """Refuses paths and --config settings that a job's shell would misread. Call it before submitting."""
    for name in map(str, names):
        if "\\" in name or not name.isprintable() or ("'" in name and _ACTIVE_IN_DOUBLE_QUOTES & set(name)):
            raise InputError(
                f"Snakemake cannot pass {name!r} to a cluster job: "
                'use no backslash, and no apostrophe together with ", $ or `'
            )
    if _ACTIVE_IN_DOUBLE_QUOTES & set(os.getcwd()):
        raise InputError(
            f'Snakemake cannot submit cluster jobs from {os.getcwd()!r}: use a path without ", $, ` or \\'
        )
    # A scan reaches a venv through a link with a plain name, so this is left only for odd installations.
    if shlex.quote(sys.executable) != sys.executable:
        raise InputError(
            f"Snakemake cannot start {sys.executable!r} in a cluster job: use a path without spaces or quotes"
        )
