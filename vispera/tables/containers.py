"""The files inside zip, gz and bz2 archives. All is unpacked in memory: no member's name becomes a path."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import IO, Any

from vispera.core.errors import BadFile
from vispera.tables import limits
from vispera.tables.document import Document
from vispera.tables.formats.workbook import is_workbook

_DAMAGE_ERRORS = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
_ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")  # with members, and empty
_GZIP_SIGNATURE = b"\x1f\x8b"
_ENCRYPTED_FLAG = 1
_BZIP2_SIGNATURE = re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P)")


def unpack(document: Document) -> Iterator[Document | BadFile]:
    """The document itself or, for an archive, each file in it by name; a `BadFile` for what cannot be had."""
    try:
        yield from _Unpacker(document).files(document, depth=0)
    except BadFile as refusal:
        yield refusal


def is_system_file(name: str) -> bool:
    """What Windows, macOS and Office leave beside people's files."""
    return name.startswith((".", "~$")) or name.lower() in ("thumbs.db", "desktop.ini", "__macosx")


class _Unpacker:
    """Counts bytes and members across all levels of one archive; passing a limit ends the whole of it."""

    def __init__(self, outermost: Document) -> None:
        self.outermost, self.label = outermost, outermost.label
        self.limit = limits.unpacked_limit(len(outermost.content))
        self.size = self.members = 0

    def files(self, document: Document, depth: int) -> Iterator[Document | BadFile]:
        content = document.content
        zipped = content.startswith(_ZIP_SIGNATURES) and not is_workbook(document)
        gzipped = content.startswith(_GZIP_SIGNATURE)
        if not (zipped or gzipped or _BZIP2_SIGNATURE.match(content)):
            yield document
        elif depth == limits.MAX_NESTING:
            raise BadFile(self.label, f"archives are nested more than {depth} deep: unpack it yourself")
        elif zipped:
            yield from self._members(document, depth)
        else:
            name = re.sub(r"\.(gz|bz2)$", "", document.name, flags=re.IGNORECASE)
            opener = partial(gzip.open if gzipped else bz2.open, io.BytesIO(content))
            yield from self._extracted(opener, name, document.label, depth)

    def _members(self, document: Document, depth: int) -> Iterator[Document | BadFile]:
        try:
            archive = zipfile.ZipFile(io.BytesIO(document.content))
        except _DAMAGE_ERRORS:
            yield _damaged(document.label)
            return
        self.members += len(archive.infolist())
        if self.members > limits.MAX_MEMBERS:
            raise BadFile(self.label, f"holds more than the limit of {limits.MAX_MEMBERS:,} files: split it")
        if self.size + sum(member.file_size for member in archive.infolist()) > self.limit:
            raise limits.too_large(self.label, self.limit, unpacked=True)
        members = [member for member in archive.infolist() if _is_users_file(member)]
        if not members:
            yield BadFile(document.label, "an archive with no files in it")
        for member in sorted(members, key=lambda member: member.filename):
            label = f"{document.label}/{member.filename}"
            if member.flag_bits & _ENCRYPTED_FLAG:
                yield BadFile(label, "protected by a password: unpack it yourself")
            elif member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                # zipfile inflates other methods without a bound on memory, or not at all
                yield BadFile(label, "compressed by a method other than Deflate: unpack it yourself")
            else:
                yield from self._extracted(partial(archive.open, member), _file_name(member), label, depth)

    def _extracted(
        self, opener: Callable[[], Any], name: str, label: str, depth: int
    ) -> Iterator[Document | BadFile]:
        limit = min(self.limit - self.size, limits.MAX_FILE_BYTES)
        stream: IO[bytes]
        try:
            with opener() as stream:
                content = limits.read_up_to(stream, limit)
        except _DAMAGE_ERRORS:
            yield _damaged(label)
            return
        if content is None:
            raise limits.too_large(self.label, min(self.limit, limits.MAX_FILE_BYTES), unpacked=True)
        self.size += len(content)
        yield from self.files(replace(self.outermost, name=name, content=content, origin=label), depth + 1)


def _is_users_file(member: zipfile.ZipInfo) -> bool:
    name = _file_name(member)  # empty for a folder
    return bool(name) and not is_system_file(name)


def _file_name(member: zipfile.ZipInfo) -> str:
    return re.split(r"[/\\]", member.filename)[-1]


def _damaged(label: str) -> BadFile:
    return BadFile(label, "the archive is cut short or damaged: download or copy it again")
