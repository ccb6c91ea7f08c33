"""Errors that a user can act on. The command line prints their message and no traceback."""

import re

from vispera.core.wording import as_text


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
        return as_text(f"{where}: {self.cause}")


DISK_FULL = "the disk is full; free some space and run the command again"


def describe(error: BaseException) -> str:
    """Any error as one line, without the login that an address in it may carry."""
    if isinstance(error, VisperaError):
        return str(error)
    text = re.sub(r"//[^/\s]*@", "//", str(error).strip().partition("\n")[0])
    if "disk is full" in text or "No space left" in text:
        return f"{DISK_FULL.capitalize()}."
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror.lower()}."
    return f"{type(error).__name__}: {text} (--verbose shows the traceback)."
