"""The errors that a user can cause, and can mend."""

from os import PathLike


class OverreadError(Exception):
    """A problem with the user's input. Its text is one line: file, cause and remedy."""

    def __init__(
        self, cause: str, path: str | PathLike[str] | None = None, remedy: str = ""
    ) -> None:
        super().__init__(cause, path, remedy)
        self.cause, self.path, self.remedy = cause, path, remedy

    def __str__(self) -> str:
        where = f"{self.path}: " if self.path else ""
        return " ".join(f"{where}{self.cause.rstrip('.')}. {self.remedy}".splitlines()).strip()


class FormatError(OverreadError):
    """A file that cannot be read or written."""


class SettingsError(OverreadError):
    """A protocol, manifest or option that makes no sense."""


class ProjectError(OverreadError):
    """A project file that cannot be opened or changed."""


class MethodError(OverreadError):
    """Work that needs a method which made a study's results, and which this release lacks."""


class Cancelled(Exception):
    """Raised by a progress callback to stop the work that called it."""


class EditError(OverreadError):
    """A person's gesture makes no sense here. Nothing was changed."""


def of_file(error: Exception, path: PathLike[str]) -> OverreadError:
    """Whatever stopped the analysis of one file of many, as an error that names a file."""
    if isinstance(error, OverreadError):
        return type(error)(error.cause, error.path or path, error.remedy)
    cause = f"could not be analysed, through a fault in Overread ({error!r})"
    return OverreadError(cause, path, "Please report it.")
