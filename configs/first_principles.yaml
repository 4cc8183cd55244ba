# Glueball masses from Lorentz invariance alone, with the sixth-order potential. See docs/lorentz.md.

output: results-first-principles
scheme: dressed
# Only at such heavy links can the fitted scale meet that of the static sources.
m2: [0.3, 0.6, 1]

truncations:
  - {K: [10, 12, 14, 16], p_max: 6}
  - {K: 10, p_max: 8}
levels: 4
# The error of M² goes as the square of this.
tolerance: 1e-4

fit:
  # Two momenta share each speed's weight.
  conditions:
    - {moving: 0, C: 1, aP: [0.5, 1], error: 0.14}
    - {moving: 1, C: 1, aP: [0.5, 1], error: 0.21}
    - {moving: [2, 3], C: 1, aP: [0.5, 1], error: 0.28}
    - {moving: 0, C: -1, aP: [0.5, 1], error: 0.14}
    - {moving: 1, C: -1, aP: [0.5, 1], error: 0.28}
    - {partner: "-+", error: 0.05}
    - {partner: "+-", error: 0.08}
    # This pins the scale, which the speeds alone leave nearly free.
    - {equal_tensions: true, error: 0.1}
    - {prior: [lambda1, lambda2, sextic4, sextic5], error: 3}
    - {prior: [sextic1, sextic2, sextic3], error: 1.5}
    - {prior: hopping, error: 10}
  free: [lambda1, lambda2, lambda3, sextic1, sextic2, sextic3, sextic4, sextic5, hopping]
  # The minima of several searches, since one with 24 random starts finds only some of them.
  # To search again, put scattered_starts and search_truncation in their place.
  starts:
    - {lambda1: -0.87, lambda2: -1.3, lambda3: 11,
       sextic1: -0.27, sextic2: 1.1, sextic3: 0.24, sextic4: -0.3, sextic5: 3.6, hopping: -1.2}
    - {lambda1: -1.5, lambda2: -1.9, lambda3: 17,
       sextic1: -0.28, sextic2: 2, sextic3: 0.98, sextic4: 0.5, sextic5: 4, hopping: -0.9}
    - {lambda1: -2.2, lambda2: -2.4, lambda3: 34,
       sextic1: -0.35, sextic2: 2.1, sextic3: 0.64, sextic4: 2.5, sextic5: -0.8, hopping: -9.3}
    - {lambda1: 0.18, lambda2: -3.16, lambda3: 17,
       sextic1: 0.78, sextic2: 2.06, sextic3: -2.12, sextic4: -3.67, sextic5: 1.04, hopping: -2.09}
    - {lambda1: -1.51, lambda2: -1.82, lambda3: 27,
       sextic1: -0.47, sextic2: 2.13, sextic3: 0.87, sextic4: -0.36, sextic5: 0.24, hopping: -2.85}
    - {lambda1: -2.11, lambda2: -2.9, lambda3: 29,
       sextic1: -0.86, sextic2: 2.24, sextic3: -0.18, sextic4: 0.26, sextic5: -0.3, hopping: -1.65}
  truncations: {K: 10, p_max: 8}
  # Only printed beside the result.
  lattice: athenodorou_teper_2016

glueballs: {m2: 0.6, levels: 4}
string_tension: {K: 10, windings: [2, 3, 4], extra_links: 6}
dispersion: {truncation: {K: 10, p_max: 8}, aP: [0.25, 0.5, 1]}
density_of_states: false
distributions: false
models: false
comparison: false
