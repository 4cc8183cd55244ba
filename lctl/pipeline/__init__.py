"""From a config to jobs, and from jobs to files. Snakemake only schedules what is planned here.

A stage (see `stages`) adds jobs to a `Plan`. A job names a function, its settings and the jobs that it reads.
The digest of these and of the code is in the name of its result, so a stored result is never out of date.
`run` executes one job, and hands its function a `Task`.
"""
