# The paper's figure of acceptance and efficiency against h, for MALT and GHMC.
# Give framingham.csv with --data, and see it with the report command.
formula: >
  TenYearCHD ~ male + scale(age) + education + currentSmoker + scale(cigsPerDay) + BPMeds +
  prevalentStroke + prevalentHyp + diabetes + scale(totChol) + scale(sysBP) + scale(diaBP) +
  scale(BMI) + scale(heartRate) + scale(glucose)
family: logistic
prior: flat
gamma: 2
step-size: 0.005:0.0325:0.0025
warmup: 500
draws: 5000
units: paper
cells:
  - {sampler: malt, time: 0.9}
  - {sampler: ghmc, steps: 1, thin: 36}
