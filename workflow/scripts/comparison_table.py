from lctl.runs.job import Job
from lctl.tables.comparison_csv import write_tables

with Job(snakemake) as job:
    write_tables(job, **job.params)
