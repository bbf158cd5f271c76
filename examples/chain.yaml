# yaml-language-server: $schema=../config/schema.json
# Question: does a stimulus that reaches A, B and C in turn, 10 ms apart, train a feedforward chain?
# Answer: ANSWER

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
