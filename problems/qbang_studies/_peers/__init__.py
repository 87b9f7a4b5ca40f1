"""`qbang benchmark optimizers`: our methods against tuned peers from their own packages."""

from qbang_studies._peers._report import run

__all__ = ["run"]
