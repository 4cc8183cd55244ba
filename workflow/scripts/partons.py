from lctl.observables.all_sectors import sector_spectra
from lctl.observables.summaries import parton_summary
from lctl.runs.job import Job

with Job(snakemake) as job:
    spectra = sector_spectra(
        job.truncation, job.vertices(), job.point.couplings, **job.params, progress=job.log
    )
    job.save(sectors=list(map(parton_summary, spectra)))
