# yaml-language-server: $schema=../config/schema.json
# Question: if two trained groups share a third of their neurons, do they stay two assemblies?
# Answer: Yes. The weights within each group's own part rise from 5 to 6.6 and those between these
# parts stay at 5.2, while the shared neurons join both and bind to each other most, at 8.3.

experiments:
  example_overlap:
    simulation: {seeds: 1}
    network:
      groups:
        only left: {first: 0, size: 400}
        both: {first: 400, size: 200}
        only right: {first: 600, size: 400}
        left: {first: 0, size: 600}
        right: {first: 400, size: 600}
    protocol:
      - {minutes: 15, inputs: [{to: left, c: 0.1}, {to: right, c: 0.1}]}
      - {minutes: 3}
