# Glueball masses from one lattice mass, the 0++, and three speeds of light. See docs/results.md.

output: results-one-input
scheme: dressed
m2: [0.0158, 0.036, 0.065]

truncations:
  - {K: [8, 10, 12], p_max: 6}
  - {K: 8, p_max: 8}
levels: 4
# The error of M² goes as the square of this.
tolerance: 1e-4

fit:
  lattice: athenodorou_teper_2016
  conditions:
    - {mass: 0++, error: 0.1}
    - {speed: [0++, 0--], error: 0.1}
    - {speed: 0--*, error: 0.3}
  free: [lambda1, lambda2]
  # With λ3 free too, four conditions would leave no degree of freedom.
  fixed: {lambda3: inf}
  truncations: {K: 8, p_max: 6}

glueballs: {m2: 0.065, levels: 6}
string_tension: {K: 8, windings: [2, 3, 4], extra_links: 4}
counterterm_check: false
density_of_states: false
dispersion: false
distributions: false
spin: false
models: false
comparison: false
