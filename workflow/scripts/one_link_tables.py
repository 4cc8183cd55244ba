from lctl.runs.job import Job
from lctl.tables.models_csv import write_one_link

with Job(snakemake) as job:
    write_one_link(job)
