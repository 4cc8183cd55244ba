from dataclasses import asdict

from lctl.parameters import Couplings, Truncation
from lctl.runs.job import Job
from lctl.stages.fit import fit_couplings
from lctl.stages.fit.problem import fit_arguments

MOST_REFITTED = 3

with Job(snakemake) as job:
    search = {
        "starts": [Couplings(**each) for each in job.params["starts"]],
        "scattered_starts": job.params["scattered"],
    }
    cheaper = job.params["cheaper"] and Truncation(
        **job.params["cheaper"], dimensions=job.vertices().dimensions
    )
    fit = fit_couplings(**fit_arguments(job, truncation=cheaper), **search)
    if cheaper and fit.minima:
        fit = fit_couplings(
            **fit_arguments(job), starts=[each.couplings for each in fit.minima[:MOST_REFITTED]]
        )
    job.save(fit=asdict(fit))
