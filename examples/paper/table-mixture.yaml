# The paper's table for the Gaussian mixture: worst ESS for odd and even functions.
target: mixture
step-size: 0.2
draws: 262144
functions: true
units: paper
cells:
  - {sampler: malt, steps: 8, gamma: 1}
  - {sampler: rhmc, steps: 4}
  - {sampler: hmc, steps: 3}
  - {sampler: mala}
