"""The speed benchmark: the NumPy simulator against compiled peers, and how it scales."""

from qbang_studies._speed._report import run

__all__ = ["run"]
