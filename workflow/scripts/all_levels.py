from dataclasses import asdict, replace

from lctl.analysis.trajectory.speeds import with_speeds
from lctl.runs.fitting import problem_at, refitted
from lctl.runs.job import Job

with Job(snakemake) as job:
    minimum = refitted(job)
    minimum = replace(minimum, a2_sigma=minimum.a2_sigma or job.result("fit")["minimum"]["a2_sigma"])
    criterion, truncations = problem_at(job.params["problem"])
    job.save(minimum=asdict(with_speeds(minimum, job.vertices(), truncations[-1], criterion.aP)))
