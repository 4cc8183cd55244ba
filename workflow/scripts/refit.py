from dataclasses import asdict

from lctl.runs.job import Job, NoResult
from lctl.stages.fit.problem import refitted

with Job(snakemake) as job:
    minimum = refitted(job, job.truncation)
    job.save(minimum=asdict(minimum))
    if job.params["shift"]:
        try:
            # From the unshifted minimum, so that their difference is no hop to a neighbouring one.
            job.save(shifted=asdict(refitted(job, job.truncation, job.params["shift"], minimum.couplings)))
        except NoResult as failure:
            job.warn(f"with the counterterm shifted, {failure}", severity="failed")
