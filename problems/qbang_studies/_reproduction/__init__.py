"""The experiments of Fitzek, Jonsson, Dobrautz and Schäfer, arXiv:2304.13882."""

from collections.abc import Callable, Iterator, Sequence

from qbang import _checks
from qbang._errors import require
from qbang._files import write_atomically
from qbang_studies._reproduction._ablation import ablation
from qbang_studies._reproduction._barren_plateau import barren_plateau
from qbang_studies._reproduction._hartree_fock import hartree_fock
from qbang_studies._reproduction._lab import Lab
from qbang_studies._reproduction._maxcut import maxcut
from qbang_studies._reproduction._molecules import molecules
from qbang_studies._reproduction._shot_noise import shot_noise
from qbang_studies._reproduction._step_sizes import step_sizes
from qbang_studies._reproduction._trajectories import trajectories

__all__ = ["EXPERIMENTS", "Lab", "chosen", "write_report"]

# Each runs its studies, and yields the paragraphs of its section.
EXPERIMENTS: dict[str, Callable[[Lab], Iterator[str]]] = {
    "barren-plateau": barren_plateau,
    "maxcut": maxcut,
    "molecules": molecules,
    "step-sizes": step_sizes,
    "shot-noise": shot_noise,
    "trajectories": trajectories,
    "ablation": ablation,
    "hartree-fock": hartree_fock,
}
_CHEMISTRY = {"molecules", "shot-noise", "hartree-fock"}

_QUICK = (
    "**This is a quick run, not the full protocol.** It has fewer seeds, depths and steps than "
    "the paper, so its figures and verdicts say nothing about the paper's."
)
_CONVENTIONS = (
    "A figure a ± b is a mean over seeds with its standard error. Every method gets the same "
    "starts. `qBang` and `qBroyden` start from the full metric, and `(bd)` marks the "
    "block-diagonal one. All metrics get the paper's regularization, `Tikhonov(1e-7)`, unless the "
    "label ends in `floor`, which marks this library's default, `SpectralFloor(0.01)`. Plots show "
    "the mean and its standard error; a faint line holds the last value of runs that have ended."
)


def chosen(names: Sequence[str]) -> list[str]:
    """The experiments to run: all, if none is named. A missing extra is refused before any."""
    names = [_checks.choice("experiment", name, EXPERIMENTS) for name in names] or list(EXPERIMENTS)
    if _CHEMISTRY.intersection(names):
        require("pyscf", extra="chem")
    return list(dict.fromkeys(names))


def write_report(lab: Lab, names: Sequence[str]) -> Iterator[str]:
    """Run the experiments, and yield the report's sections as they are added to `report.md`."""
    title = "# The experiments of arXiv:2304.13882"
    sections = ["\n\n".join([title, *[_QUICK] * lab.quick, _CONVENTIONS])]
    yield sections[0]
    for name in names:
        sections.append("\n\n".join(EXPERIMENTS[name](lab)))
        write_atomically(lab.folder / "report.md", "\n\n".join(sections).encode() + b"\n")
        yield sections[-1]
