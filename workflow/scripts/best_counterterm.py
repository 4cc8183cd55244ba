from lctl.runs.job import Job
from lctl.stages.counterterm_check import best_counterterm

with Job(snakemake) as job:
    tables = job.vertices()
    found, used = best_counterterm(tables, job.point.couplings, job.threads), tables.counterterm or 0.0
    if not found.reliable:
        job.warn(f"the counterterm cannot be checked: {found.reason}")
    if far := found.is_far_from(used):
        drift = found.sensitivity * abs(used - found.counterterm)
        job.warn(
            f"counterterm = {used:g} is far from the best one, {found.counterterm:.3f}: "
            f"a typical M² drifts by {drift:.2f} g²N/a for each doubling of K"
        )
    job.save(cells={**found.columns, "far": far})
