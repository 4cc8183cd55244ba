from lctl.plots.figure_files import write_figures
from lctl.runs.job import Job

with Job(snakemake) as job:
    write_figures(job, **job.params)
