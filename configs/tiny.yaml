# A scan of a few seconds, to try an installation or a cluster. Its levels are far from converged.
output: results-tiny
scheme: exact
m2: [0.065, 0.153]
truncations:
  - {K: 4, p_max: [4, 6]}
  - {K: 5, p_max: 6}
levels: 2
couplings:
  - {lambda1: -0.202, lambda2: -0.55, lambda3: 100, scale: 3.47}

fit: false
string_tension: false
density_of_states: false
dispersion: false
distributions: false
spin: false
models: false
comparison: false
