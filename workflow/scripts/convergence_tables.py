from lctl.runs.job import Job
from lctl.tables.models_csv import write_convergence

with Job(snakemake) as job:
    write_convergence(job)
