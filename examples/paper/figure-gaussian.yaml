# The paper's figure of efficiency against trajectory length. See it with the report command.
target: gaussian
sampler: [malt, rhmc, hmc]
gamma: 2
time: 0.2:4:0.2
step-size: 0.2
draws: 10000
units: paper
