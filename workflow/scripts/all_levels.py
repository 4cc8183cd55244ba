from dataclasses import asdict, replace

from lctl.runs.job import Job
from lctl.stages.fit.problem import problem_at, refitted
from lctl.stages.fit.speeds import with_speeds

with Job(snakemake) as job:
    minimum = refitted(job)
    minimum = replace(minimum, a2_sigma=minimum.a2_sigma or job.result("fit")["minimum"]["a2_sigma"])
    criterion, truncations = problem_at(job.params["problem"])
    job.save(minimum=asdict(with_speeds(minimum, job.vertices(), truncations[-1], criterion.aP)))
