"""Encodings, line ends and spaces, which all readers share."""

import codecs
import gzip
import os
import threading

import pytest

from qbang import QBangError
from qbang_problems import load, maxcut

TEXT = "# Größe\nZürich Genève 1.5\nGenève Köln 2\n"

SAVED = {
    "utf-8": TEXT.encode(),
    "utf-8 with a mark": TEXT.encode("utf-8-sig"),
    "two marks": codecs.BOM_UTF8 + TEXT.encode("utf-8-sig"),
    "utf-16-le": codecs.BOM_UTF16_LE + TEXT.encode("utf-16-le"),
    "utf-16-be": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "utf-16-le without a mark": TEXT.encode("utf-16-le"),
    "utf-16-be without a mark": TEXT.encode("utf-16-be"),
    "utf-32": TEXT.encode("utf-32"),
    "windows-1252": TEXT.encode("cp1252"),
    "utf-8 with a stray byte": b"#\xe9" + TEXT.encode(),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "doubled cr": TEXT.replace("\n", "\r\r\n").encode(),
    "unicode line ends": TEXT.replace("\n", "\u2028").encode(),
    "no last line end": TEXT.rstrip().encode(),
    "dos end of file": TEXT.encode() + b"\x1a",
    "no-break spaces": TEXT.replace(" ", "\xa0").encode(),
    "no-break spaces in a code page": TEXT.replace(" ", "\xa0").encode("cp1252"),
    "thin and invisible spaces": TEXT.replace(" ", "\u200b\u2009").encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(write, form):
    problem = load(write("towns.txt", SAVED[form]))
    assert problem.nodes == ("Zürich", "Genève", "Köln")
    assert problem.ground_energy == -3.5


def test_names_in_an_unknown_code_page_stay_apart(write):
    problem = maxcut(write("g.txt", b"\x81 \x8d\n\x8d \x8f\n\x8f \x90\n"))
    assert len(problem.nodes) == 4


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "g.txt is empty"),
        (b" \r\n\t\n", "g.txt is empty"),
        (gzip.compress(b"0 1\n", mtime=0), "compressed"),
        (b"\x7fELF\x02\x01\x01\0\0\0\0\0\0\x03", "not a text file"),
        (TEXT.encode("utf-16")[:-1], "UTF-16 but is damaged or cut off"),
    ],
)
def test_what_is_no_text_is_named(write, content, message):
    with pytest.raises(QBangError, match=message):
        load(write("g.txt", content))


def test_a_path_that_cannot_be_read_is_an_os_error_too(tmp_path):
    for path in (tmp_path / "missing.xyz", str(tmp_path / "missing"), tmp_path, "a\0.xyz"):
        with pytest.raises(OSError, match="Cannot read") as caught:
            load(path)
        assert isinstance(caught.value, QBangError)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_read_once(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=("0 1 2.5\n",), daemon=True).start()
    assert load(str(pipe)).ground_energy == -2.5


def test_messages_escape_and_shorten_the_users_text(write):
    with pytest.raises(QBangError) as caught:
        load(write("g.edges", "0 1 1\n1 2 \x1b[31m" + "x" * 5000))
    assert "\x1b" not in str(caught.value)
    assert len(str(caught.value)) < 200
