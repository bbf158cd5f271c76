group: paper
experiments:
  symmetric_trained: [transfer]
  symmetric_untrained: [transfer]
studies: [coding_rest_minutes]
