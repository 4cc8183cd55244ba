import pytest

from lctl.support.memory import _control_group_room

LAYOUTS = [
    ("0::/job/step", "", "memory.max", "memory.current", ""),
    (
        "7:cpu:/other\n4:memory:/job/step",
        "memory",
        "memory.limit_in_bytes",
        "memory.usage_in_bytes",
        "total_",
    ),
]


@pytest.mark.parametrize(("line", "root", "limit", "usage", "prefix"), LAYOUTS)
def test_a_groups_limit_is_shared_with_its_other_processes_but_not_with_cached_files(
    tmp_path, line, root, limit, usage, prefix
):
    (tmp_path / "cgroup").write_text(line + "\n")
    for folder, most, used in [("job", 8000, 7000), ("job/step", "max", 100)]:
        (group := tmp_path / root / folder).mkdir(parents=True)
        (group / limit).write_text(f"{most}\n")
        (group / usage).write_text(f"{used}\n")
        (group / "memory.stat").write_text(f"anon 6500\n{prefix}active_file 200\n{prefix}inactive_file 300\n")
    assert _control_group_room(tmp_path / "cgroup", tmp_path) == [1500]
