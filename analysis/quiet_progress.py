"""Progress for one part of some longer work."""

from .progress import Progress


class QuietProgress(Progress):
    """Stops with `whole`, but drops the part's own reports, which would make the bar jump."""

    def __init__(self, whole: Progress) -> None:
        super().__init__()
        self._cancelled = whole._cancelled
