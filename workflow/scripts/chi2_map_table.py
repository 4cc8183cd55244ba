from lctl.runs.job import Job
from lctl.tables.chi2_map_csv import write_table

with Job(snakemake) as job:
    write_table(job, **job.params)
