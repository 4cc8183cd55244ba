"""How much memory is free, and the refusal of what needs more."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path

from lctl.errors import TooLargeError

# The two layouts of control groups: the folder, the files of the limit and the usage, and a key's prefix.
_FIRST_VERSION = ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_")
_SECOND_VERSION = ("", "memory.max", "memory.current", "")


def require_memory(needed: int, states: int, what: str) -> None:
    """Refuse if `needed` more bytes are not available."""
    if needed > 50e6 and needed > (available := available_memory()):
        raise TooLargeError(
            f"{what} has {states:,} states and needs about {needed / 1e9:,.1f} GB, "
            f"but {available / 1e9:,.1f} GB are available: lower K, p_max or the number of levels"
        )


def available_memory() -> int:
    """Free bytes, within the limits that a container, a scheduler or ulimit sets."""
    import resource

    import psutil

    used = psutil.Process().memory_info()
    free = [psutil.virtual_memory().available, *_control_group_room()]
    address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
    if address_space != resource.RLIM_INFINITY:
        free.append(address_space - used.vms)
    return max(0, min(free))


def _control_group_room(
    own: Path = Path("/proc/self/cgroup"), mount: Path = Path("/sys/fs/cgroup")
) -> list[int]:
    """What is left under each limit. It covers every process of its group, and files that are cached."""
    room = []
    for line in own.read_text().splitlines() if own.exists() else ():
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        root, limit, usage, prefix = _FIRST_VERSION if controllers else _SECOND_VERSION
        for folder in [Path(group.lstrip("/")), *Path(group.lstrip("/")).parents]:
            # A group with no limit says `max`, or has no such file.
            with suppress(OSError, ValueError):
                files = mount / root / folder
                free = int((files / limit).read_text()) - int((files / usage).read_text())
                cached = re.findall(
                    rf"^{prefix}(?:in)?active_file (\d+)", (files / "memory.stat").read_text(), re.M
                )
                room.append(free + sum(map(int, cached)))
    return room
