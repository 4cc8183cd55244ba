from lctl.parameters import Couplings, Truncation
from lctl.runs.job import Job
from lctl.stages.surfaces import zero_mass, zero_tension

with Job(snakemake) as job:
    params, lambda1 = job.params, float(job.wildcards["lambda1"])
    ladder, loops = (
        list(map(job.vertices, params["ladder"])),
        [Truncation(**each) for each in params["loops"]],
    )
    row = [Couplings(lambda1, lambda2, params["lambda3"]) for lambda2 in params["lambda2"]]
    job.save(
        m2_zero_mass=[zero_mass(Truncation(params["K"], params["p_max"]), ladder, each) for each in row],
        m2_zero_tension=[zero_tension(loops, ladder, each) for each in row],
    )
