from lctl.runs.job import Job
from lctl.tables.models_csv import write_bounds

with Job(snakemake) as job:
    write_bounds(job, **job.params)
