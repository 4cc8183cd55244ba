from lctl.runs.job import Job
from lctl.stages.dispersion import dispersion

with Job(snakemake) as job:
    couplings, tables, params, found = job.point.couplings, job.vertices(), job.params, []
    for C in params["C"]:
        settings = (params["aP"], params["levels"], params["tolerance"], job.threads, job.log)
        curves = dispersion(job.truncation, C, tables, couplings, *settings)
        if (lowest := curves.E.min(initial=0)) < -params["tolerance"]:
            job.warn(f"C = {C:+d} has a tachyon: E = {lowest:.4g}")
        found.append({"C": C, **vars(curves)})
    job.save(sectors=found)
