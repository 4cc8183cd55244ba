# Glueball masses from Lorentz invariance alone, with the sixth-order potential. See docs/lorentz.md.

output: results-first-principles
scheme: dressed
m2: [0.00394, 0.0158, 0.036, 0.065]

truncations:
  - {K: [10, 12, 14, 16], p_max: 6}
  - {K: [8, 10], p_max: 8}
  - {K: 8, p_max: 10}
levels: 4
# The error of M² goes as the square of this.
tolerance: 1e-4

fit:
  # studies/first_principles_choice.py chose these. Two momenta share each speed's weight.
  conditions:
    - {moving: 0, C: 1, aP: [0.5, 1], error: 0.14}
    - {moving: 1, C: 1, aP: [0.5, 1], error: 0.21}
    - {moving: [2, 3], C: 1, aP: [0.5, 1], error: 0.28}
    - {moving: 0, C: -1, aP: [0.5, 1], error: 0.14}
    - {moving: 1, C: -1, aP: [0.5, 1], error: 0.28}
    - {partner: "-+", error: 0.05}
    - {partner: "+-", error: 0.08}
    - {intercept: true, error: 0.15}
    - {prior: [lambda1, lambda2, sextic4, sextic5], error: 3}
    - {prior: [sextic1, sextic2, sextic3], error: 1.5}
    - {prior: hopping, error: 10}
  free: [lambda1, lambda2, lambda3, sextic1, sextic2, sextic3, sextic4, sextic5, hopping]
  scattered_starts: 24
  search_truncation: {K: 8, p_max: 6}
  truncations: {K: 10, p_max: 8}
  # Only printed beside the result.
  lattice: athenodorou_teper_2016

glueballs: {m2: 0.0158, levels: 4}
string_tension: {K: 10, windings: [2, 3, 4], extra_links: 6}
dispersion: {truncation: {K: 10, p_max: 8}, aP: [0.25, 0.5, 1]}
density_of_states: false
distributions: false
models: false
comparison: false
