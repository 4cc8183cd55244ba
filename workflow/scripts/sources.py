from lctl.hamiltonian.sources import SourceHamiltonian
from lctl.runs.job import Job
from lctl.runs.points import as_number
from lctl.solver import solve
from lctl.solver.potential import cutoff_advice
from lctl.stages.potential import Sources

with Job(snakemake) as job:
    at, tables = Sources(*(as_number(job.wildcards[name]) for name in Sources._fields)), job.vertices()
    operator = SourceHamiltonian(at.truncation, at.L, at.k_max, tables, job.point.couplings, job.threads)
    for advice in cutoff_advice(at.truncation, at.L, at.k_max, tables.m2):
        job.warn(advice)
    job.save(V=solve(operator, job.params["levels"], job.params["tolerance"], progress=job.log).M2.tolist())
