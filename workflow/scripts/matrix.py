from lctl.hamiltonian.blocks import term_blocks
from lctl.runs.job import Job

with Job(snakemake) as job:
    job.save(**term_blocks(job.truncation, job.vertices()))
