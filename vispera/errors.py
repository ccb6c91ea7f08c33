"""Errors that a user can act on. The command line prints their message and no traceback."""


class VisperaError(Exception):
    """One sentence that names the cause and the cure."""


class NotEnoughData(VisperaError):
    """The store holds too little for the job; the message says how much is needed."""


class BadFile(VisperaError):
    """A file that cannot be used, with the 1-based line at fault when there is one."""

    def __init__(self, file: str, cause: str, line: int | None = None) -> None:
        super().__init__(file, cause, line)
        self.file, self.cause, self.line = file, cause, line

    def __str__(self) -> str:
        where = self.file if self.line is None else f"{self.file}, line {self.line}"
        return f"{where}: {self.cause}"
