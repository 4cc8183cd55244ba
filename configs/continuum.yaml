# How the spectrum converges in K and in the number of links. docs/continuum.md gives the results.
output: results-continuum
scheme: dressed
m2: [0.0158, 0.065, 0.291]

truncations:
  - {K: [10, 12, 14, 16, 24, 36], p_max: 6}
  - {K: [10, 12, 14, 16], p_max: 8}
  - {K: [10, 12], p_max: 10}
sectors: [{P1: 1, C: 1}, {P1: -1, C: -1}]
levels: 3
# The error of M² goes as the square of this.
tolerance: 1e-4

# Near the trajectory: fitted to masses and speeds at K = 10, p ≤ 6.
couplings:
  - {source: given, m2: 0.0158, lambda1: -0.310, lambda2: -0.193, lambda3: 100, scale: 4.06}
  - {source: given, m2: 0.065,  lambda1: -0.470, lambda2: -0.253, lambda3: 100, scale: 3.68}
  - {source: given, m2: 0.291,  lambda1: -0.964, lambda2: -0.430, lambda3: 100, scale: 2.94}

extrapolation:
  power: fit
  mixed: true
  hold_out_above: 16

fit: false
string_tension: false
density_of_states: false
dispersion: false
distributions: false
spin: false
models: false
comparison: false
