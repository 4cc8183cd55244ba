# Glueballs in 3+1 dimensions, from one trajectory. See docs/four-dimensions.md.

output: results-four-dimensions
dimensions: 3+1
scheme: dressed
m2: [0.00394, 0.0158, 0.036, 0.065]

truncations:
  - {K: [7, 8, 9, 10], p_max: 6}
  - {K: [7, 8], p_max: 8}
levels: 3
# The error of M² goes as the square of this.
tolerance: 1e-4

fit:
  lattice: athenodorou_teper_2021
  conditions:
    # For a fit with no lattice input, delete this row and add {intercept: true, error: 0.3}.
    - {mass: [0++, 2++, 1+-, 0++*], error: 0.1}
    - {doublet: 2++, error: 0.1}
    - {doublet: 1+-, error: 0.2}
    - {equal_tensions: true, error: 0.1}
    - {moving: 0, C: 1, direction: [axis, diagonal], error: 0.14}
    - {moving: [0, 1], C: -1, direction: [axis, diagonal], error: 0.28}
    # At a large λ3 nothing else depends on λ5.
    - {prior: lambda5, error: 30}
  free: [lambda1, lambda2, lambda3, lambda3_odd, lambda4, lambda5, plaquette]
  search_truncation: {K: 6, p_max: 6}
  truncations: {K: 8, p_max: 6}
  max_chi2_per_dof: 6

glueballs: {m2: 0.0158, sqrt_sigma_MeV: 440}
string_tension: {K: 8}
density_of_states: {hagedorn: {m2: [0.00394, 0.0158, 0.065]}}
dispersion: {truncation: {K: 8, p_max: 6}, aP: [0.25, 0.5, 1]}
form_factors: {truncation: {K: 8, p_max: 6}}
figures: {m2: 0.0158}
spin: false
models: false
comparison: false
