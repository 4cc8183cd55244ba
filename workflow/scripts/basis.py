from lctl.basis.momenta import MomentumTables
from lctl.runs.job import Job

with Job(snakemake) as job:
    job.save(**MomentumTables(job.truncation).arrays())
