# yaml-language-server: $schema=../config/schema.json
# Question: does a stimulus that reaches A, B and C in turn, 10 ms apart, train a feedforward chain?
# Answer: Yes. In 10 minutes the weights from A onto B and from B onto C rise from 5 to about 7.8,
# as does the shortcut from A onto C to 7.1, while the backward ones fall to 3.3.

experiments:
  example_chain:
    simulation: {seeds: 1}
    protocol:
      - minutes: 10
        inputs:
          - {to: A, c: 0.1, source: wave}
          - {to: B, c: 0.1, source: wave, lag_ms: 10}
          - {to: C, c: 0.1, source: wave, lag_ms: 20}
      - {minutes: 2}
