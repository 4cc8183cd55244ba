from dataclasses import asdict

from lctl.runs.job import Job
from lctl.stages.fit import Fit, fit_couplings, follow_trajectory
from lctl.stages.fit.problem import fit_arguments

with Job(snakemake) as job:
    fits = [Fit.from_dict(result["fit"]) for result in job.results("fits")]
    found = follow_trajectory(fits, lambda m2, start: fit_couplings(**fit_arguments(job, m2), starts=[start]))
    job.save(trajectory=asdict(found))
