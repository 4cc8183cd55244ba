from dataclasses import asdict

from lctl.analysis.trajectory.fit import chi2_map, map_axes
from lctl.runs.fitting import fit_arguments
from lctl.runs.job import Job

with Job(snakemake) as job:
    arguments = fit_arguments(job)
    axes = {name: job.params[name] or axis for name, axis in map_axes(arguments["m2"]).items()}
    job.save(**asdict(chi2_map(**arguments, **axes)), **axes)
