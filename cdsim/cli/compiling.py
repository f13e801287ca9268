"""Saying why a first run is slow."""

from contextlib import AbstractContextManager

from numba.core import event

from cdsim.cli.terminal import Terminal


class _CompileNotice(event.Listener):  # type: ignore[misc]
    def __init__(self, terminal: Terminal) -> None:
        self._terminal, self._said = terminal, False

    def on_start(self, _: object) -> None:
        if not self._said:
            self._said = True
            self._terminal.tell("Compiling the kernels that this run needs; later runs reuse them.")

    def on_end(self, _: object) -> None:
        pass


def compile_notice(terminal: Terminal) -> AbstractContextManager[object]:
    """Within it, the first kernel to be compiled is announced."""
    listening: AbstractContextManager[object]
    listening = event.install_listener("numba:compile", _CompileNotice(terminal))
    return listening
