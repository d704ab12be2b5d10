# The paper's figure of efficiency against trajectory length. See it with the report command.
target: student
sampler: [malt, rhmc, hmc]
gamma: 1
time: 0.2:4:0.2
step-size: 0.2
draws: 10000
units: paper
