# Which friction and trajectory length suit the paper's 50-dimensional Gaussian,
# and how do MALT and randomised HMC compare? Every key is also a flag.
target: gaussian
sampler: [malt, rhmc, hmc]
gamma: [1, 1.5]
steps: [3, 5, 8]
step-size: 0.2
draws: 10000
