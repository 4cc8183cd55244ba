from pathlib import Path

from lctl.report.page import as_description, front_page
from lctl.runs.job import Job

with Job(snakemake) as job:
    captions = {
        path: job.params["captions"].get(path.stem, "") for path in map(Path, snakemake.input.published)
    }
    job.write_file("store/front_page.rst", as_description(front_page(job.folder, captions)).encode())
