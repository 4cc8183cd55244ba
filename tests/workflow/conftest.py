import pytest
from workflow.project import Project


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """One finished run, to read from. What it printed is in `.printed`."""
    project = Project.create(tmp_path_factory.mktemp("finished") / "Bo's scan")
    project.printed = project.run()
    return project


@pytest.fixture
def project(finished, tmp_path):
    """A copy of the finished run, to change."""
    return finished.copy_to(tmp_path / "Bo's scan")
