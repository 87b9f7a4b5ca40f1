"""Electronic Hamiltonians in the FCIDUMP format of Knowles and Handy, read through PySCF.

PySCF's reader takes only tidy files, and misreads some others without a word: it stops at a blank
line and takes an orbital energy for the constant. So it gets a checked, tidy copy.
"""

import re
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from qbang._errors import FileError, InputError, LimitError, UnsupportedError, require
from qbang._limits import require_memory
from qbang_problems._chemistry._active_space import ActiveSpace, Integrals
from qbang_problems._files._numbers import to_float, to_int
from qbang_problems._files._text import TextFile, quoted
from qbang_problems._limits import MAX_FCIDUMP_ORBITALS

_START = re.compile(r"^[ \t]*+[&$]FCI\b", re.IGNORECASE | re.MULTILINE)

_END = re.compile(r"[&$]END\b|/|\$", re.IGNORECASE)
_KEY = re.compile(r"\b([A-Z]\w*+)\s*+=")
_LONGEST_HEADER = 20_000
_UNSUPPORTED = {"UHF": "unrestricted", "IUHF": "unrestricted", "TREL": "relativistic"}
_ROUNDING = 1e-6
_LARGEST = 1e9
_BYTES_PER_CHARACTER = 8


def is_fcidump(file: TextFile) -> bool:
    """Whether the file has the format's header."""
    return bool(_START.search(file.start))


@dataclass(frozen=True)
class Fcidump:
    """A file whose header is read, so that its size is known before its integrals are."""

    file: TextFile
    space: ActiveSpace
    last_header_line: int
    is_grouped_by_symmetry: bool

    @classmethod
    def of(cls, file: TextFile) -> Fcidump:
        """Read the header."""
        start = _START.search(file.text)
        end = start and _END.search(file.text, start.end(), start.end() + _LONGEST_HEADER)
        if not start or not end:
            raise InputError(
                f"{file.name} has no FCIDUMP header. It must start as in "
                "'&FCI NORB=2, NELEC=2, MS2=0 &END'."
            )
        line = file.text.count("\n", 0, start.end()) + 1
        parts = _KEY.split(file.text[start.end() : end.start()].upper())
        values = (value.replace(",", " ").split() for value in parts[2::2])
        settings = {"MS2": ["0"], **dict(zip(parts[1::2], values, strict=True))}
        for key, kind in _UNSUPPORTED.items():
            if "".join(settings.get(key, [])).strip(".") not in ("", "0", "F", "FALSE"):
                raise UnsupportedError(
                    f"{file.name} holds {kind} integrals ({key}). Write them in restricted, real "
                    "orbitals (RHF or ROHF)."
                )
        sizes = []
        for key in ("NELEC", "MS2", "NORB"):
            size = to_int(" ".join(settings.get(key, [])))
            if size is None or (size < 1 and key != "MS2"):
                raise file.error(line, f"the header needs {key}= with a whole number, as {key}=2.")
            sizes.append(size)
        if sizes[2] > MAX_FCIDUMP_ORBITALS:
            raise LimitError(
                f"{file.name} has {sizes[2]:,} orbitals, beyond the limit of "
                f"{MAX_FCIDUMP_ORBITALS}. Write the integrals of an active space."
            )
        with file.at(line):
            space = ActiveSpace.whole(*sizes)
        irreps = [to_int(name) or 0 for name in settings.get("ORBSYM", [])]
        is_grouped = len(set(irreps)) > 1 and irreps == sorted(irreps)
        return cls(file, space, file.text.count("\n", 0, end.end()) + 1, is_grouped)

    def integrals(self) -> Integrals:
        """Read the rest. Orbitals that are grouped by symmetry are put in order of energy."""
        fcidump = require("pyscf.tools.fcidump", extra="chem")
        ao2mo = require("pyscf.ao2mo", extra="chem")
        orbitals = self.space.orbitals
        needed = _BYTES_PER_CHARACTER * len(self.file.text) + 20 * orbitals**4
        require_memory(needed, f"Reading {self.file.name}", "Write a smaller active space.")
        values = self._distinct_values()
        try:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "FCIDUMP")
                with path.open("w") as tidy:
                    tidy.write(f"&FCI NORB={orbitals}\n&END\n")
                    tidy.writelines(
                        f"{v!r} {p} {q} {r} {s}\n" for (p, q, r, s), v in values.items()
                    )
                read = fcidump.read(str(path), molpro_orbsym=False, verbose=False)
        except OSError as error:
            raise FileError(
                f"Cannot write a temporary copy of {self.file.name}: {error.strerror}. Free some "
                "space, or set TMPDIR to another folder."
            ) from error
        two_body = np.reshape(ao2mo.restore(1, read["H2"], orbitals), (orbitals,) * 4)
        whole = Integrals(self.space, read.get("ECORE", 0.0), read["H1"], two_body)
        return whole.by_orbital_energy() if self.is_grouped_by_symmetry else whole

    def _distinct_values(self) -> dict[tuple[int, ...], float]:
        values: dict[tuple[int, ...], float] = {}
        for line, value, (p, q, r, s) in self._entries():
            if p and not q:
                continue  # an orbital energy
            first, second = (max(p, q), min(p, q)), (max(r, s), min(r, s))
            known = values.setdefault(max(first + second, second + first), value)
            if abs(known - value) > _ROUNDING:
                raise self.file.error(
                    line,
                    f"the integral {p} {q} {r} {s} is {value}, but an equivalent one above is "
                    f"{known}. Write real, restricted orbitals in chemists' order (ij|kl).",
                )
        self._require_whole(list(values))
        return values

    def _require_whole(self, listed: list[tuple[int, ...]]) -> None:
        """Programs write the constant last. Where one has not, no orbital may lack its energy."""
        constant = (0, 0, 0, 0)
        one_body = [(p, q) for p, q, r, _ in listed if q and not r]
        lacking = "one-electron integrals" if not one_body else ""
        fix = "Write it again."
        if one_body and constant not in listed:
            lacking, fix = "constant", "Write it again. If it is whole, add the line '0.0 0 0 0 0'."
        elif 0 < sum(p == q for p, q in one_body) < self.space.orbitals and listed[-1] != constant:
            lacking = "one-electron integral for some orbitals"
            fix = "Write it again. If it is whole, move the line that ends in 0 0 0 0 to the end."
        if lacking:
            raise InputError(f"{self.file.name} has no {lacking}, as if it were cut off. {fix}")

    def _entries(self) -> Iterator[tuple[int, float, list[int]]]:
        indices = {str(k): k for k in range(self.space.orbitals + 1)}
        for line, text in self.file.lines():
            if line <= self.last_header_line or text[0] in "#!":
                continue
            fields = text.split() if text.count(",") < 4 else text.replace(",", " ").split()
            value = to_float(fields[0]) if len(fields) == 5 else None
            if value is None or abs(value) > _LARGEST:
                raise self.file.error(
                    line,
                    f"cannot read {quoted(text)} as an integral. Give a real number of hartree "
                    "and four orbitals, as in '0.67 1 1 2 2'.",
                )
            found = [indices.get(field, -1) for field in fields[1:]]
            p, q, r, s = found
            if min(found) < 0 or (q and not p) or ((r or s) and not (q and r and s)):
                raise self.file.error(
                    line,
                    f"the orbitals {quoted(' '.join(fields[1:]))} are not valid. They count from 1 "
                    f"to NORB={self.space.orbitals}, and zeros fill the unused places at the end.",
                )
            yield line, value, found
