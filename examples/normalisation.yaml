# yaml-language-server: $schema=../config/schema.json
# Do two assemblies compete for a third, if each neuron's summed input weight is held fixed? First
# A shares an input with C, which gets it 5 ms later. Then B takes A's place.
experiments:
  example_competition:
    simulation: {seeds: 1}
    projections:
      ee: {normalisation: {kind: subtractive, every_ms: 100}}
    protocol:
      - minutes: 10
        inputs:
          - {to: A, c: 0.1, source: cue}
          - {to: C, c: 0.1, source: cue, lag_ms: 5}
      - minutes: 10
        inputs:
          - {to: B, c: 0.1, source: cue}
          - {to: C, c: 0.1, source: cue, lag_ms: 5}
