from lctl.runs.job import Job
from lctl.vertices import VertexTables

with Job(snakemake) as job:
    last, tables = int(job.wildcards["K"]), VertexTables(float(job.wildcards["m2"]), **job.params["theory"])
    job.save(**tables.arrays(last, first=last - job.params["band"] + 1))
