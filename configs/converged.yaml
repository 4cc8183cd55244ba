# Glueball masses with errors, from one trajectory fitted to masses and speeds. See docs/results.md.

output: results-converged
scheme: dressed
m2: [0.0158, 0.036, 0.065, 0.104, 0.153, 0.214, 0.291]

truncations:
  - {K: [10, 12, 14, 16, 20], p_max: 6}
  - {K: [10, 12, 14], p_max: 8}
  - {K: 10, p_max: 10}
levels: 4
# The error of M² goes as the square of this.
tolerance: 1e-4

fit:
  lattice: athenodorou_teper_2016
  # The error of a mass is a fraction of M²; that of a speed is the allowed distance of c² from 1.
  conditions:
    - {mass: [0++, 0++*, 2++, 0--, 0--*, 2-+, 2+-], error: 0.1}
    - {speed: [0++, 0--], error: 0.1}
    - {speed: 0--*, error: 0.3}
  free: [lambda1, lambda2, lambda3, lambda3_odd]
  search_truncation: {K: 8, p_max: 6}
  truncations: {K: 12, p_max: 8}
  # The fit worsens as the lattice gets coarser. This keeps the largest m² on the trajectory.
  max_chi2_per_dof: 6

glueballs: {m2: 0.065, levels: 4}
string_tension: {K: 12, windings: [2, 3, 4], extra_links: 6}
density_of_states: {hagedorn: {m2: [0.0158, 0.065, 0.291]}}
potential: {m2: 0.065}
dispersion: {truncation: {K: 12, p_max: 8}, aP: [0.25, 0.5]}
distributions: {truncation: {K: 12, p_max: 8}}
models: false
comparison: false
