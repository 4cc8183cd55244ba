from dataclasses import asdict

from lctl.runs.fitting import refitted
from lctl.runs.job import Job

with Job(snakemake) as job:
    job.save(minimum=asdict(refitted(job, job.truncation, float(job.wildcards["shift"]))))
