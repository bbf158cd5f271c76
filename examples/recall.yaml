# yaml-language-server: $schema=../config/schema.json
# Question: does a cue to half of a trained assembly recall the other half? Learning is frozen.
# Answer: No. The cue raises its own half from 7.7 to 29 Hz, and the other half follows only to 8.7
# Hz, though the other assemblies do not move at all.

experiments:
  example_recall:
    start_from: example_old_memory # in overwrite.yaml
    simulation: {seeds: 1}
    recording: {interval_minutes: 0.25, window_s: 2}
    network:
      groups:
        cue: {first: 0, size: 250}
        rest of A: {first: 250, size: 250}
        others: {first: 500, size: 1000}
    protocol:
      - repeat: 2
        phases:
          - {minutes: 0.5, frozen: [excitatory, inhibitory]}
          - {minutes: 0.5, frozen: [excitatory, inhibitory], inputs: [{to: cue, mu: 1}]}
