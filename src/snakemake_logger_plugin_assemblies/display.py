"""A bar in a terminal, and a few plain lines anywhere else."""

import sys

from tqdm import tqdm

from snakemake_logger_plugin_assemblies.steps import Steps

_LINES, _SILENT_SECONDS = 20, 600


class Lines:
    def __init__(self) -> None:
        self.shown, self.when = 0, 0.0

    def update(self, steps: Steps) -> None:
        share = steps.share()
        due = int(share * _LINES) > self.shown or steps.elapsed() > self.when + _SILENT_SECONDS
        if due and steps.running:
            self.shown, self.when = int(share * _LINES), steps.elapsed()
            self.write(f"{share:4.0%}  {steps.status(share)}: {steps.names()}")

    def write(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)

    def close(self) -> None:
        pass


class Bar(Lines):
    def __init__(self) -> None:
        layouts = ("{percentage:3.0f}% |{bar}| {desc}", "     {desc}")
        self.bar, self.below = (
            tqdm(total=1, bar_format=layout, position=row, leave=False, dynamic_ncols=True)
            for row, layout in enumerate(layouts)
        )

    def update(self, steps: Steps) -> None:
        self.bar.n = min(steps.share(), 1)
        self.bar.set_description_str(steps.status(self.bar.n))
        self.below.set_description_str(steps.names())

    def write(self, text: str) -> None:
        tqdm.write(text, file=sys.stderr)

    def close(self) -> None:
        self.below.close()
        self.bar.close()
