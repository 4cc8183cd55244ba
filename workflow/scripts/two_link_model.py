from lctl.runs.job import Job
from lctl.stages.models.two_links import TREATMENTS, two_link_spectrum

with Job(snakemake) as job:
    rows = [
        {"m2": m2, "treatment": treatment, "K": K, "level": level, "M2": float(M2)}
        for m2 in (0.0, 0.5)
        for treatment in TREATMENTS
        # An odd K has the same even-parity levels as the K above it, which would put steps into the fit.
        for K in range(4, 25, 2)
        for level, M2 in enumerate(two_link_spectrum(m2, K, treatment)[:3])
    ]
    job.save(rows=rows)
