# snakemake --profile profiles/slurm. See docs/cluster.md.
executor: slurm

# If your cluster needs them:
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition

slurm-init-seconds-before-status-checks: 10

# Snakemake submits a preempted job again, so Slurm need not.
slurm-no-requeue: true

# On the command line, names with quotes or dollars in them would be read by one shell too many.
slurm-pass-command-as-script: true

# Submissions in the queue at once, and the most cores that one of them asks for.
jobs: 50
cores: 8

# Each retry doubles the memory and the time that a job asks for.
retries: 2

# Seconds to wait for a finished job's file to appear on a shared file system.
latency-wait: 90

# A node may have no ~/.cache to write to, and Snakemake does not start without a cache.
shared-fs-usage: [input-output, persistence, software-deployment, sources, storage-local-copies]
precommand: export XDG_CACHE_HOME="$PWD/.snakemake/cache"

# lctl never leaves a file half written. Without these, one failed member of a group deletes the results of
# all, and a rerun after a kill distrusts results that are whole.
keep-incomplete: true
ignore-incomplete: true

# The members of a group run one at a time, so it asks for one member's memory and the sum of their times.
resources: [turn=1]

# How many short jobs of each rule share one submission. A long job is always submitted alone.
group-components:
  vertices: 32
  basis: 32
  matrix: 64
  spectrum: 64
  best_counterterm: 32
  minima: 16
  branch: 16
  fit_point: 16
  all_levels: 16
  refit: 16
  left_out: 16
  rival_minima: 16
  level_parities: 16
  held_links: 16
  quark_minima: 16
  quark_branch: 16
  quark_point: 16
  meson_levels: 16
  quark_refit: 16
  quark_variants: 16
  quark_rivals: 16
  meson_speeds: 16
  meson_inside: 16
  chi2_grid: 16
  winding: 32
  sources: 32
  full_spectrum: 32
  traces: 64
  surface_row: 16
  surface_point: 16
  momentum: 32
  partons: 32
  probed_levels: 32
  parity: 32
  transverse_model: 16
  two_link_model: 16
