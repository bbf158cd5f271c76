group: paper
experiments:
  symmetric_trained: [transfer]
studies: [coding_rest_minutes]
