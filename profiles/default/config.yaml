# Snakemake applies these to every run in this folder. docs/reruns.md explains them.

# One job that stops does not hold up the others.
keep-going: true

# After a kill, the same command carries on. The workflow locks the output folder itself, with a lock that
# ends with the process, so there is never anything to --unlock.
rerun-incomplete: true
nolock: true

# Twice as fast as the default for many short jobs.
scheduler: greedy

# The reason for a job lists each of its inputs, and a table has hundreds.
quiet: [reason]
