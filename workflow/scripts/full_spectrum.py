from lctl.observables.all_sectors import every_M2
from lctl.parameters import Truncation
from lctl.runs.job import Job

with Job(snakemake) as job:
    problem = (job.vertices(), job.point.couplings, job.threads)
    job.save(
        M2=[
            every_M2(Truncation(K, dimensions=job.point.theory.dimensions), *problem) for K in job.params["K"]
        ]
    )
