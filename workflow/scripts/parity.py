from lctl.observables import free_parity
from lctl.observables.all_sectors import sector_spectra
from lctl.runs.job import Job

with Job(snakemake) as job:
    spectra = sector_spectra(
        job.truncation, job.vertices(), job.point.couplings, **job.params, progress=job.log
    )
    job.save(
        sectors=[{**vars(each.basis.sector), "M2": each.M2, "P2f": free_parity(each)} for each in spectra]
    )
