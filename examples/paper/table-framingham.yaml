# The paper's table for logistic regression. Give framingham.csv with --data.
# Every cell is thinned to 36 gradients a draw.
formula: >
  TenYearCHD ~ male + scale(age) + education + currentSmoker + scale(cigsPerDay) + BPMeds +
  prevalentStroke + prevalentHyp + diabetes + scale(totChol) + scale(sysBP) + scale(diaBP) +
  scale(BMI) + scale(heartRate) + scale(glucose)
family: logistic
prior: flat
draws: 50000
units: paper
cells:
  - {sampler: malt, step-size: 0.025, steps: 36, gamma: 2}
  - {sampler: ghmc, step-size: 0.01, steps: 1, gamma: 2, thin: 36}
  - {sampler: hmc, step-size: 0.025, steps: 1, thin: 36}
  - {sampler: rhmc, step-size: 0.025, steps: 18, thin: 2}
