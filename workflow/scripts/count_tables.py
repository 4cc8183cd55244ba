from lctl.runs.job import Job
from lctl.tables.models_csv import write_counts

with Job(snakemake) as job:
    write_counts(job)
