from lctl.analytic.transverse_model import transverse_lowest_M2
from lctl.inputs.published import TRANSVERSE_COUPLINGS
from lctl.runs.job import Job

with Job(snakemake) as job:
    job.save(levels=list(transverse_lowest_M2(0, TRANSVERSE_COUPLINGS, int(job.wildcards["links"])).items()))
