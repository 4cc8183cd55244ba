from lctl.observables.all_sectors import lowest_M2
from lctl.parameters import Truncation
from lctl.runs.job import Job

with Job(snakemake) as job:
    problem = (job.vertices(), job.point.couplings, job.params["tolerance"], job.threads)
    job.save(levels=[{**loop, "M2": lowest_M2(Truncation(**loop), *problem)} for loop in job.params["loops"]])
