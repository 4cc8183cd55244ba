import numpy as np

from lctl.basis import Basis
from lctl.basis.momenta import MomentumTables
from lctl.errors import ConvergenceError
from lctl.hamiltonian import Hamiltonian
from lctl.observables.all_sectors import warn_if_tachyonic
from lctl.observables.summaries import level_summary
from lctl.parameters import Sector
from lctl.runs.job import Job
from lctl.solver import solve
from lctl.store.checkpoints import checkpoints_in
from lctl.store.wavefunctions import wavefunction_record
from lctl.vertices import VertexTables

with Job(snakemake) as job, checkpoints_in(job.folder / "store/checkpoints") as kept:
    point, blocks = job.point, job.result("matrix").data()
    tables = VertexTables(point.m2, **point.theory._asdict())
    momenta = MomentumTables(job.truncation, known=job.result("basis").data())
    parts, saved, failures = [], [], []
    for labels in job.params["sectors"]:
        basis = Basis(job.truncation, Sector(**labels), momenta)
        job.log(f"{basis.sector}: {basis.size:,} states")
        hamiltonian = Hamiltonian(basis, tables, point.couplings, threads=job.threads, blocks=blocks)
        try:
            spectrum = solve(hamiltonian, job.params["levels"], job.params["tolerance"], None, job.log, kept)
        except ConvergenceError as failure:
            failures.append(str(failure))
            continue
        warn_if_tachyonic(spectrum)
        parts.append(level_summary(spectrum))
        saved += [wavefunction_record(spectrum)] if job.params["wavefunctions"] else []
        # The next sector needs the room.
        del spectrum
    if not parts:
        raise ConvergenceError("; ".join(failures))
    for message in failures:
        job.warn(message, severity="failed")
    arrays = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    job.save(**arrays, link_numbers=list(job.truncation.link_numbers), wavefunctions=saved)
