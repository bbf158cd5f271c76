group: paper
experiments:
  potentiating: [average, paper]
  frozen_inhibition: [first_trial, transfer]
  plastic_inhibition: [first_trial, transfer]
sweeps: [frozen_rates]
