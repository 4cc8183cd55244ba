from dataclasses import asdict

from lctl.runs.job import Job
from lctl.stages.fit.fit import chi2_map, map_axes
from lctl.stages.fit.problem import fit_arguments

with Job(snakemake) as job:
    arguments = fit_arguments(job)
    axes = {name: job.params[name] or axis for name, axis in map_axes(arguments["m2"]).items()}
    job.save(**asdict(chi2_map(**arguments, **axes)), **axes)
