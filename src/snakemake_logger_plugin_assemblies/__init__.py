"""A brief account of a run, in place of Snakemake's. profiles/default switches it on."""

import logging
import sys
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase


class LogHandler(LogHandlerBase):
    """Gives each record to the brief account, or prints it as Snakemake would."""

    writes_to_stream, writes_to_file = True, False
    has_filter = has_formatter = needs_rulegraph = False

    def __post_init__(self) -> None:
        # Snakemake imports every installed plugin, whatever the workflow, and this import is slow.
        from snakemake_logger_plugin_assemblies.account import Account

        asked: Any = self.common_settings
        self.brief = not (
            asked.dryrun or asked.verbose or asked.printshellcmds or asked.quiet or asked.debug_dag
        )
        self.account = Account(self.format, asked.show_failed_logs)

    def emit(self, record: logging.LogRecord) -> None:
        if self.brief:
            try:
                self.brief = self.account.take(record)
            except Exception as error:  # it would end the thread that delivers all later records
                self.brief = False
                self.account.end_bar(
                    f"The progress bar failed with {error!r}; the full log follows."
                )
        if not self.brief:
            self._print_in_full(record)

    def _print_in_full(self, record: logging.LogRecord) -> None:
        self.account.pass_on_stderr()
        try:
            text = self.format(record)
        except Exception:
            text = str(record.msg)
        if text and text != "None":
            print(text, file=sys.stdout if self.common_settings.stdout else sys.stderr)

    def close(self) -> None:
        self.account.close()
        super().close()
