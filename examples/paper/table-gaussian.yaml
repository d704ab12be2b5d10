# The paper's table for the Gaussian: worst ESS for odd and even functions.
target: gaussian
step-size: 0.2
draws: 262144
functions: true
units: paper
cells:
  - {sampler: malt, steps: 8, gamma: 1.5}
  - {sampler: rhmc, steps: 5}
  - {sampler: hmc, steps: 3}
  - {sampler: mala}
