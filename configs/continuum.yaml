# How the spectrum converges in K and in the number of links. docs/continuum.md gives the results.
output: results-continuum
scheme: exact
m2: [0.065, 0.291]

# The largest sector has two million states.
truncations:
  - {K: [10, 12, 14, 16, 18, 20, 24, 28, 32, 40], p_max: 6}
  - {K: [10, 12, 14, 16, 18, 20, 24], p_max: 8}
  - {K: [10, 12, 14], p_max: 10}
levels: 6
# The error of M² goes as the square of this.
tolerance: 1e-4

# Two rows of the paper's Table 1.
couplings:
  - {source: given, m2: 0.065, lambda1: -0.202, lambda2: -0.55,  lambda3: 100, scale: 3.47}
  - {source: given, m2: 0.291, lambda1: -0.778, lambda2: -0.657, lambda3: 100, scale: 2.84}

extrapolation:
  power: fit
  mixed: true
  tracking: wavefunction
  hold_out_above: 20

fit: false
string_tension: false
density_of_states: false
dispersion: false
distributions: false
spin: false
models: false
comparison: false
