# The couplings from Lorentz invariance alone, with no lattice data. docs/lorentz.md has the results.
output: results-lorentz
scheme: exact
m2: [0.0158, 0.065, 0.153, 0.291]

# One truncation is fitted as it stands. The winding modes have the same K, and up to four links to spare.
truncations: {K: 14, p_max: 6}
string_tension: {K: 14, extra_links: 4}

fit:
  objective: lorentz
  lambda3: free
  # χ² = Σ weight × deviation², so a weight of 100 allows 10 %. `speed` weighs c² − 1, and `doublet` the
  # difference in M² between two parities over its mean. Heavier states feel the cut-offs more and weigh less.
  weights:
    - {state: 0++,  speed: 100}
    - {state: 0--,  speed: 100}
    - {state: 0++*, speed: 25}
    - {state: 2++,  speed: 25, doublet: 200}
    - {state: 0--*, speed: 10}
    - {state: 2--,  speed: 10, doublet: 50}

extrapolation: false
density_of_states: false
distributions: false
spin: false
models: false
comparison: false

# Run it by naming the target chi2_map.
chi2_map:
  enabled: false
  lambda1: {from: -0.8, to: 2.2, step: 0.125}
  lambda2: {from: -1.7, to: 1.9, step: 0.15}
