experiments:
  asymmetric_trained: &all [average, paper, all_paths, full]
  asymmetric_untrained: *all
  held_out: *all
  into_the_bounds: *all
  symmetric_trained: [average, paper, all_paths, full, transfer]
sweeps:
  - correlation
  - held_out_correlation
  - time_step
  - strong_default
  - strong_weak_feedback
  - strong_two_assemblies
  - strong_held_out_symmetric
  - strong_held_out_five
