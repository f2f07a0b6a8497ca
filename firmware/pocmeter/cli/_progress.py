"""A progress bar on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(title: str, lasting: bool = False) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the share that is done.

    Only a terminal shows the bar, unless it is `lasting`: that one stays when the work is over.
    """
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    hidden = not (lasting or console.is_terminal)
    with Progress(console=console, transient=not lasting, disable=hidden) as bar:
        task = bar.add_task(title, total=1)
        yield lambda share: bar.update(task, completed=share)
