# yaml-language-server: $schema=../config/schema.json
# Question: do two assemblies compete for a third, if each neuron's summed input weight is held
# fixed? Assemblies A and C first receive the same noise, C 5 ms after A. In the second phase, B
# and C receive it instead.
# Answer: Yes. The weights from A onto C first rise from 5 to 6.6, at the cost of those from B.
# When B is trained, they fall back to 5.5, although nothing is done to A.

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
