import pytest
from lctl.pipeline.job_list import JOB_LIST
from lctl.pipeline.plan import Plan
from pipeline import sample_jobs

from lctl.config.model import Config
from lctl.runs.folder import adopt
from lctl.store.files import write_bytes


def published(folder, setting, file="tables/a.csv"):
    """Adopts a plan of one publishing job, and leaves its files as if it had run."""
    plan = Plan(Config.model_validate({"m2": 0.1, "truncations": {"K": 4, "p_max": 4}}))
    job = plan.publish("table", sample_jobs.echo, files=[file], settings={"setting": setting})
    adopt(folder, plan)
    for made in (file, job.path):
        write_bytes(folder / made, b"")
    return folder / job.path


@pytest.mark.parametrize("job_list", [None, b"", b"store/\xff\tdamaged\n"])
def test_an_earlier_record_cannot_vouch_for_a_later_table(tmp_path, job_list):
    earlier = published(tmp_path, 1)
    if job_list is not None:
        (tmp_path / JOB_LIST).write_bytes(job_list)
    assert published(tmp_path, 2).exists() and not earlier.exists()


def test_only_lctls_own_files_are_removed(tmp_path):
    published(tmp_path, 1, "tables/old.csv")
    (tmp_path / "tables/mine.csv").touch()
    published(tmp_path, 1, "tables/new.csv")
    assert {path.name for path in (tmp_path / "tables").iterdir()} == {"mine.csv", "new.csv"}
