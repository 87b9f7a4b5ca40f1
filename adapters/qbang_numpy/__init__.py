"""The backend "numpy": a state-vector simulator in pure NumPy. Select it by that name."""

__all__: list[str] = []
