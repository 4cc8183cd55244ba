from lctl.runs.job import Job
from lctl.tables.potential_csv import write_tables

with Job(snakemake) as job:
    write_tables(job)
