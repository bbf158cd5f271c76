group: paper
experiments:
  symmetric_trained: [transfer]
gain_check: true
studies: [coding_rest_minutes]
