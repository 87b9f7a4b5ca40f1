"""Reading a file as text, whatever its encoding and line ends. Every reader starts here."""

import codecs
import gc
import os
import re
import unicodedata
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, wraps
from itertools import islice
from pathlib import Path

from qbang._errors import FileError, InputError, LimitError
from qbang._limits import require_memory
from qbang_problems._limits import MAX_FILE_BYTES

FilePath = str | os.PathLike[str]

# The start of a comment. A # within a name, as in C#, or of a spreadsheet's error is none.
COMMENT = r"(?:^|(?<=[\s0-9]))(?:#(?!N/A|NAME\?|[A-Z/0]{3,5}!)|//)"

# The UTF-32 marks come first: one of them starts with a UTF-16 mark.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ARCHIVES = (b"\x1f\x8b", b"PK\x03\x04", b"BZh91AY", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")
_DECLARED = re.compile(rb"""<\?xml[^>]{0,80}encoding=["']([\w-]{1,30})""")
# For each byte that is no UTF-8. The five that the code page leaves out get private characters.
_WINDOWS_1252 = {
    0xDC00 + b: bytes([b]).decode("cp1252", "ignore") or chr(0xF000 + b) for b in range(128, 256)
}
_PLAIN = {
    **dict.fromkeys(("\r\r\n", "\r\n", *"\r\x85\u2028\u2029"), "\n"),
    **dict.fromkeys((*"\x0b\x0c\xa0\u202f\u205f\u3000", *map(chr, range(0x2000, 0x200B))), " "),
    **dict.fromkeys("\x1a\u200b\u200e\u200f\u2060\ufeff", ""),
}
_PATH_LIKE = re.compile(r"^~|[/\\][^\W\d]|\.[A-Za-z]{2}\w*$")
_COMBINING = re.compile("[\u0300-\u036f\u1160-\u11ff\u3099\u309a]")
_COMPOSITE = re.compile(f".{_COMBINING.pattern}{{1,9}}")
_WRAPPER = re.compile(r"(?:sep=.|```\w*+ *+)(?=\n)")
_LINE = re.compile(r"^.*$", re.MULTILINE)
_COPIES_IN_MEMORY = 10
_BYTES_PER_LINE = 600
_QUOTED_LENGTH = 60
_START_LENGTH = 100_000
_SAMPLE_LINES = 200


@dataclass(frozen=True)
class TextFile:
    """Text with plain spaces and line ends, and the `name` by which messages call it."""

    name: str
    text: str

    @classmethod
    def of(cls, name: str, text: str) -> TextFile:
        """Tidy text that is decoded already."""
        for unusual, plain in _PLAIN.items():
            text = text.replace(unusual, plain)
        if not text.isascii() and _COMBINING.search(text):
            # macOS writes ö as an o and two dots.
            text = _COMPOSITE.sub(lambda found: unicodedata.normalize("NFC", found[0]), text)
        return cls(name, text)

    @classmethod
    def read(cls, path: FilePath | TextFile) -> TextFile:
        """Read a file, unless that is done: a pipe can be read only once."""
        if isinstance(path, TextFile):
            return path
        name = Path(path).name
        file = cls.of(name, _decode(name, read_bytes(os.fspath(path))))
        file = cls(name, _unwrapped(file.text))
        if not file.text or file.text.isspace():
            raise InputError(f"{name} is empty.")
        return file

    @property
    def suffix(self) -> str:
        """The end of the name in lower case, or all of it. Windows adds .txt without showing it."""
        return self.name.lower().removesuffix(".txt").rpartition(".")[2]

    @property
    def is_bare(self) -> bool:
        """Whether the name has no suffix, or only .txt."""
        return "." not in self.name.lower().removesuffix(".txt")

    @cached_property
    def start(self) -> str:
        """As much of the text as it takes to tell its format."""
        return self.text[:_START_LENGTH]

    @cached_property
    def sample(self) -> list[str]:
        """The first lines, stripped, without blank ones and comments that start with #."""
        texts = (text.partition("#")[0].strip() for text in self.start.split("\n"))
        return list(islice(filter(None, texts), _SAMPLE_LINES))

    def lines(self) -> Iterator[tuple[int, str]]:
        """The number and the stripped text of each line that is not blank."""
        for number, match in enumerate(_LINE.finditer(self.text), 1):
            if line := match[0].strip():
                yield number, line

    def require_few_lines(self, limit: int, way_out: str) -> None:
        """Refuse a file with more lines than `limit`, before any of them is parsed."""
        count = self.text.count("\n")
        if count > limit:
            raise LimitError(
                f"{self.name} has {count:,} lines, beyond the limit of {limit:,}. {way_out}"
            )
        require_memory(count * _BYTES_PER_LINE, f"Reading {self.name}", way_out)

    def error(self, line: int, message: str) -> InputError:
        """The error for something wrong on a line, or anywhere if that is 0."""
        return InputError(f"{self.name}{f', line {line}' if line else ''}: {message}")

    @contextmanager
    def at(self, line: int) -> Iterator[None]:
        """Add the file and the line to an error from code that knows neither."""
        try:
            yield
        except InputError as error:
            raise type(error)(*self.error(line, str(error)).args) from error


@contextmanager
def collector_paused() -> Iterator[None]:
    """For making many objects that all stay. Python would search them for garbage ever again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def once_per_file[T](function: Callable[[TextFile], T]) -> Callable[[TextFile], T]:
    """Keep a result for as long as its file, as a format's test and its reader both ask for it."""
    results = weakref.WeakKeyDictionary[TextFile, T]()

    @wraps(function)
    def cached(file: TextFile) -> T:
        if file not in results:
            results[file] = function(file)
        return results[file]

    return cached


def quoted(text: str) -> str:
    """A user's text for a message: short, and with control characters escaped."""
    return repr(text if len(text) <= _QUOTED_LENGTH else text[:_QUOTED_LENGTH] + "…")


def names_a_file(text: str) -> bool:
    """Whether `text` is meant as a path: it exists, or it has a folder or a suffix."""
    return os.path.exists(text) or bool(_PATH_LIKE.search(text) and "\n" not in text)


def starts_with(path: FilePath, signature: bytes) -> bool:
    """Whether `path` is a file on disk that starts with these bytes. A pipe is left unread."""
    try:
        if os.path.isfile(path := os.path.expanduser(path)):
            with open(path, "rb") as stream:
                return stream.read(len(signature)) == signature
    except OSError, ValueError:
        pass  # the reader of text says why
    return False


def _unwrapped(text: str) -> str:
    """The text without a spreadsheet's line 'sep=;', or the fence of a block of Markdown."""
    if not (first := _WRAPPER.match(text)):
        return text
    body = text[first.end() :]
    return body.rstrip().removesuffix("```") if first[0][0] == "`" else body


def read_bytes(path: str) -> bytes:
    """The bytes of a file that is within the limit."""
    if "\0" in path:
        raise FileError(f"Cannot read {path!r}: a path holds no null character.")
    try:
        with open(os.path.expanduser(path), "rb") as stream:
            _require_small(path, os.fstat(stream.fileno()).st_size)
            # A pipe has no size, so the read itself is bounded too.
            data = stream.read(MAX_FILE_BYTES + 1)
    except (OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise FileError(f"Cannot read {path!r}: {reason}. Check the path.") from error
    _require_small(path, len(data))
    return data


def _require_small(path: str, size: int) -> None:
    way_out = "Keep one frame of a trajectory, a subgraph, or the integrals of an active space."
    if size > MAX_FILE_BYTES:
        raise LimitError(
            f"{path} is larger than {MAX_FILE_BYTES // 2**20} MiB, which is the limit. {way_out}"
        )
    require_memory(size * _COPIES_IN_MEMORY, f"Reading {path}", way_out)


def _decode(name: str, data: bytes) -> str:
    if data.startswith(_ARCHIVES):
        raise InputError(f"{name} is compressed or a spreadsheet. Unpack it, or save it as text.")
    wide = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    wide = wide or _unmarked_wide_encoding(data[:4096])
    try:
        text = data.decode(wide or "utf-8")
    except UnicodeDecodeError as error:
        if wide:
            raise InputError(
                f"{name} starts as {wide.upper()} but is damaged or cut off at byte "
                f"{error.start:,}. Save it again as UTF-8."
            ) from error
        text = _decode_legacy(data)
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{name} is not a text file. Save it as plain text, such as UTF-8.")
    return text.rstrip("\0")


def _unmarked_wide_encoding(start: bytes) -> str | None:
    """UTF-16 without a byte-order mark shows as a zero byte beside each ASCII character."""
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_legacy(data: bytes) -> str:
    if declared := _DECLARED.match(data):
        try:
            return data.decode(declared[1].decode())
        except LookupError, ValueError:
            pass
    # Numbers and symbols are ASCII in every code page. Only comments and names depend on the
    # guess, and different names stay different.
    return data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)
