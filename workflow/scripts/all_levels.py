from dataclasses import asdict, replace

from lctl.analysis.trajectory.speeds import with_speeds
from lctl.parameters import Truncation
from lctl.runs.fitting import refitted
from lctl.runs.job import Job

with Job(snakemake) as job:
    minimum = refitted(job)
    minimum = replace(minimum, a2_sigma=minimum.a2_sigma or job.result("fit")["minimum"]["a2_sigma"])
    finest = Truncation(*job.params["problem"]["truncations"][-1])
    job.save(minimum=asdict(with_speeds(minimum, job.vertices(), finest)))
