from dataclasses import asdict

from lctl.parameters import Truncation
from lctl.runs.job import Job
from lctl.stages.fit import Fit, Trajectory
from lctl.stages.fit.speeds import with_speeds, with_tension

with Job(snakemake) as job:
    tables, trajectory = job.vertices(), Trajectory.from_dict(job.result("branch")["trajectory"])
    loops = [Truncation(**loop) for loop in job.params["windings"]]
    job.save(point=None)
    for fit in (fit for fit in trajectory.fits if fit.m2 == tables.m2):
        minima = [with_tension(minimum, tables, loops) for minimum in fit.minima]
        if chosen := trajectory.points.get(fit.m2):
            at = fit.minima.index(chosen)
            minima[at] = with_speeds(
                minima[at],
                tables,
                Truncation(*job.params["truncation"], dimensions=tables.dimensions),
                job.params["aP"],
            )
            job.save(point={**vars(chosen.couplings), "scale": chosen.scale}, minimum=asdict(minima[at]))
        job.save(fit=asdict(Fit(fit.m2, tuple(minima))))
