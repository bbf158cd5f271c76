# Either of these may have written the prediction at a point.
POINT_CODE = ("scripts.mean_field", "workflow.points")


rule sweep_trial:
    """Simulate one point of a sweep."""
    input:
        network=lambda w: undated(FILES.network(point(w), w.seed), "scripts.network"),
        start=lambda w: FILES.start(point(w), w.seed),
    output:
        f"{RESULTS}/points/{{key}}/seed-{{seed}}.nc",
    log:
        f"{RESULTS}/logs/sweep_trial/{{key}}/seed-{{seed}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/sweep_trial/{{key}}/seed-{{seed}}.tsv"
    priority: lambda w: round(cost.trial_cost(point(w)).seconds)
    threads: lambda w: cost.trial_cost(point(w)).threads
    resources:
        **requests(lambda w: cost.trial_cost(point(w))),
    params:
        config=lambda w: for_trial(FILES.simulated(point(w))),
        code=fingerprint("scripts.sweep_trial", "scripts.network"),
        checkpoint_s=lambda w, threads: point(w).simulation.checkpoint_s,
    script:
        "../scripts/sweep_trial.py"


# A job for each point would cost more to start than to run. A batch keeps its points under
# points/, as side files, because Snakemake deletes a job's outputs before it reruns the job.
rule sweep_batch:
    """Predict many points of a sweep; those that are stored and current are only read."""
    output:
        f"{RESULTS}/batches/{{sweep}}/{{batch}}.nc",
    log:
        f"{RESULTS}/logs/sweep_batch/{{sweep}}/{{batch}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/sweep_batch/{{sweep}}/{{batch}}.tsv"
    wildcard_constraints:
        sweep=one_of(FILES.sweeps(queued=False)),
        batch="[0-9]+",
    localrule: True
    resources:
        **requests(lambda w: batch(w).cost),
    params:
        config=lambda w: {
            "theories": batch(w).theories,
            "points": batch(w).points,
            "seed": batch(w).seed,
        },
        code=fingerprint("scripts.sweep_batch", *POINT_CODE),
        groups=lambda w: bool(FILES.group_names(w.sweep)),
        point_code=fingerprint(*POINT_CODE),
        points=lambda w, threads: f"{RESULTS}/points",
        stored_points=lambda w, threads: FILES.stored_points(batch(w)),
    script:
        "../scripts/sweep_batch.py"


use rule sweep_batch as queued_sweep_batch with:
    wildcard_constraints:
        sweep=one_of(FILES.sweeps(queued=True)),
        batch="[0-9]+",
    localrule: False


rule sweep_theory:
    """Predict one point of a sweep, when its file is asked for by name."""
    input:
        transfer=lambda w: undated(
            FILES.transfer(FILES.model(for_theory, w.key)), "scripts.transfer"
        ),
    output:
        f"{RESULTS}/points/{{key}}/{{theory}}.nc",
    log:
        f"{RESULTS}/logs/sweep_theory/{{key}}/{{theory}}.log",
    localrule: True
    params:
        config=lambda w: for_theory(FILES.model(for_theory, w.key)),
        code=fingerprint(*POINT_CODE),
        theory="{theory}",
    script:
        "../scripts/mean_field.py"


rule sweep:
    """Gather the points of a sweep."""
    input:
        batches=lambda w: FILES.of("batches", w.sweep),
        trials=lambda w: FILES.of("point_trials", w.sweep),
    output:
        f"{RESULTS}/sweeps/{{sweep}}.nc",
    log:
        f"{RESULTS}/logs/sweep/{{sweep}}.log",
    benchmark:
        f"{RESULTS}/benchmarks/sweep/{{sweep}}.tsv"
    localrule: True
    params:
        config=lambda w: FILES.grid(w.sweep),
        code=fingerprint("scripts.sweep"),
        # Snakemake would store all points in its record, so it compares only their hash.
        points_digest=lambda w: digest(FILES.grid_points(w.sweep)),
        points=lambda w, threads: FILES.grid_points(w.sweep),
    script:
        "../scripts/sweep.py"
