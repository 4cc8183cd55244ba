from lctl.observables.all_sectors import lowest_M2
from lctl.parameters import Truncation
from lctl.runs.job import Job
from lctl.stages.surfaces import TOLERANCE, zero_mass
from lctl.terms import changed

with Job(snakemake) as job:
    truncation = Truncation(job.params["K"], job.params["p_max"])
    couplings = changed(job.point.couplings, lambda3=job.params["lambda3"])
    job.save(
        m2_zero_mass=zero_mass(truncation, list(map(job.vertices, job.params["ladder"])), couplings),
        M2=lowest_M2(truncation, job.vertices(), couplings, TOLERANCE),
    )
