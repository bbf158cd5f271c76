# yaml-language-server: $schema=../config/schema.json
# Question: does a new memory, trained across two old assemblies, erase them?
# Answer: No, it is added to them. The weights between the new memory's halves rise from 5.3 to 8.2,
# and those between A's retrained half and its other half stay at 8.6 or more.

experiments:
  example_old_memory:
    simulation: {seeds: 1}
    protocol: [{minutes: 15, c_within: 0.2}, {minutes: 1}]

  example_overwrite:
    start_from: example_old_memory
    simulation: {seeds: 1}
    network:
      groups:
        new in A: {first: 250, size: 250}
        new in B: {first: 500, size: 250}
        rest of A: {first: 0, size: 250}
    protocol:
      - minutes: 12
        inputs:
          - {to: new in A, c: 0.2, source: new}
          - {to: new in B, c: 0.2, source: new}
      - {minutes: 2}
