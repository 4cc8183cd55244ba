from lctl.runs.job import Job
from lctl.stages.fit.tables import write_tables

with Job(snakemake) as job:
    write_tables(job, **job.params)
