# The scan of Dalley and van de Sande, hep-ph/9704408. Units: g²N/a = 1, and each λ in units of g²N.
# An axis is a number, a list, or a range such as {from: 0, to: 0.2, step: 0.05}.
# docs/config.md describes every key, and docs/potential.md the couplings.

output: results

# `paper` gives the published numbers. Use `dressed` for new work, as configs/converged.yaml does.
scheme: paper

# Link mass squared. `beta` can stand in its place.
m2: [0, 0.00394, 0.0158, 0.036, 0.065, 0.104, 0.153, 0.214, 0.291, 0.384]

# Total momentum K, and the most links in a state (null: any number).
truncations:
  - {K: 10, p_max: [4, 6, 8]}
  - {K: [11, 12, 13, 14], p_max: 6}

# Levels kept in each (P1, C) sector.
levels: 8

# Table 1 of the paper, with scale = g²N/(aσ). It does not print λ3; 250 fits its Table 2 best.
# A row without m2 applies at every m2, and a list or a range for any λ makes a grid.
couplings:
  - {source: given, m2: 0,       lambda1: -0.00565, lambda2: -0.305, lambda3: 250, scale: 4.38}
  - {source: given, m2: 0.00394, lambda1: -0.035,   lambda2: -0.366, lambda3: 250, scale: 4.11}
  - {source: given, m2: 0.0158,  lambda1: -0.0677,  lambda2: -0.433, lambda3: 250, scale: 3.84}
  - {source: given, m2: 0.036,   lambda1: -0.123,   lambda2: -0.496, lambda3: 250, scale: 3.65}
  - {source: given, m2: 0.065,   lambda1: -0.202,   lambda2: -0.55,  lambda3: 250, scale: 3.47}
  - {source: given, m2: 0.104,   lambda1: -0.297,   lambda2: -0.602, lambda3: 250, scale: 3.28}
  - {source: given, m2: 0.153,   lambda1: -0.427,   lambda2: -0.626, lambda3: 250, scale: 3.1}
  - {source: given, m2: 0.214,   lambda1: -0.58,    lambda2: -0.658, lambda3: 250, scale: 2.97}
  - {source: given, m2: 0.291,   lambda1: -0.778,   lambda2: -0.657, lambda3: 250, scale: 2.84}
  - {source: given, m2: 0.384,   lambda1: -1.05,    lambda2: -0.508, lambda3: 250, scale: 2.67}

# Each stage is true, false, or its own settings indented below it.
fit: true                # λ1, λ2 and the scale at each m2, from a lattice spectrum: `source` is `fit`
extrapolation: true
string_tension: true
density_of_states: true
dispersion: true         # at transverse momenta such as {aP: [0, 0.25, 0.5]}
distributions: true
spin: true
models: true
figures: true
comparison: true         # with every number that the paper publishes
form_factors: false      # with radii, at momentum transfers such as {aQ: [0, 1, 2]}
surfaces: false          # slow
chi2_map: false          # slow
