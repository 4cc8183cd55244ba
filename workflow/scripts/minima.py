from dataclasses import asdict

from lctl.analysis.trajectory import fit_couplings
from lctl.parameters import Couplings
from lctl.runs.fitting import fit_arguments
from lctl.runs.job import Job

with Job(snakemake) as job:
    starts = [Couplings(**start) for start in job.params["starts"]]
    job.save(fit=asdict(fit_couplings(**fit_arguments(job), starts=starts)))
