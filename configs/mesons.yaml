# Mesons in 3+1 dimensions, with the π and ρ as the only inputs. See docs/mesons.md.

output: results-mesons
dimensions: 3+1
scheme: dressed
m2: [0.00394, 0.0158, 0.036, 0.065]

# The links, as in four_dimensions.yaml.
fit:
  lattice: athenodorou_teper_2021
  conditions:
    - {mass: [0++, 2++, 1+-, 0++*], error: 0.1}
    - {doublet: 2++, error: 0.1}
    - {doublet: 1+-, error: 0.2}
    - {equal_tensions: true, error: 0.1}
    - {moving: 0, C: 1, direction: [axis, diagonal], error: 0.14}
    - {moving: [0, 1], C: -1, direction: [axis, diagonal], error: 0.28}
    - {prior: lambda5, error: 30}
  free: [lambda1, lambda2, lambda3, lambda3_odd, lambda4, lambda5, plaquette]
  search_truncation: {K: 6, p_max: 6}
  truncations: {K: 8, p_max: 6}
  max_chi2_per_dof: 6
string_tension: {K: 8}

quark_fit:
  conditions:
    - {mass: [0-+, 1--], error: 0.1}
    - {doublet: 1--, error: 0.1}
    # The speed of light of the π, and of each helicity of the ρ.
    - {moving: 0, C: 1, error: 0.14}
    - {moving: [0, 1, 2], C: -1, error: 0.14}
  free: [quark_mass, kappa_S, quark_shift, hyperfine]
  truncation: {K: 8, p_max: 3}
  sqrt_sigma_MeV: 440

mesons:
  m2: 0.0158
  truncations:
    - {K: [7, 8, 9, 10, 11, 12], p_max: 3}
    - {K: [7, 8, 9, 10], p_max: 4}
# Several levels drift faster than 1/K, so the limits have a term in 1/K² too.
extrapolation: {enabled: false, next_order: true}

# Every run solves for glueballs. Here that is only the lightest, at the cut-offs of the links' fit.
truncations: {K: 8, p_max: 6}
sectors: {irrep: A1, C: 1}
levels: 1
figures: {m2: 0.0158}
counterterm_check: false
density_of_states: false
dispersion: false
distributions: false
spin: false
models: false
comparison: false
