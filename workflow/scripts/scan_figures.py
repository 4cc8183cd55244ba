from lctl.runs.job import Job
from lctl.tables.figure_files import write_figures

with Job(snakemake) as job:
    write_figures(job, **job.params)
