"""Turn assembly text into functions that can be called.

LLVM takes 70 MB of memory, and longer to load than a small plant takes to solve. So on x86-64 Linux the object code
that it makes is cached, and later processes load that without it.
"""

from __future__ import annotations

import ctypes
import mmap
import platform
import struct
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

from ..cache import Shelf

_OBJECTS = Shelf("code", __file__, "llvmlite")

# From the System V ABI's ELF-64 format and its AMD64 supplement.
_SECTION_TABLE = struct.Struct("<40xQ12xH")  # in the header: where the table starts, and its length
_SECTION = struct.Struct("<4xI16xQQII16x")
_SYMBOL = struct.Struct("<I2xHQ8x")  # where its name starts, its section, and its place in that
_RELOCATION = struct.Struct("<QIIq")  # its place, its kind, its symbol, and what to add
_SYMBOL_TABLE, _RELOCATIONS = 2, 4  # kinds of section
_RELATIVE = 2, 4  # R_X86_64_PC32 and PLT32: the distance to a symbol, in 32 bits


class Code(NamedTuple):
    address_of: Callable[[str], int]  # one of its own functions
    library_function: Callable[[str], int | None]  # one of the C library's
    memory: object  # which holds it, and must be kept


class _Section(NamedTuple):
    kind: int
    start: int
    size: int
    link: int  # a symbol table's section of names
    info: int  # the section that relocations apply to


def code_of(source: Callable[[], str]) -> Code:
    """Raises ImportError without `llvmlite`, and OSError where the system forbids code that is made at run time."""
    if sys.platform == "linux" and platform.machine() == "x86_64":
        return _loaded(bytes.fromhex(_OBJECTS.recall("x86-64 Linux", lambda: _object_code(source()).hex())))
    return compiled_in_memory(source())


def _llvm() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm


def compiled_in_memory(text: str) -> Code:
    llvm = _llvm()
    llvm.check_jit_execution()
    target = llvm.Target.from_default_triple().create_target_machine(opt=1)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(text), target)
    engine.finalize_object()
    return Code(engine.get_function_address, llvm.address_of_symbol, engine)


def _object_code(text: str) -> bytes:
    """For any x86-64 processor, as several machines may share a home folder."""
    llvm = _llvm()
    target = llvm.Target.from_default_triple().create_target_machine(opt=2, reloc="pic", codemodel="small")
    return target.emit_object(llvm.parse_assembly(text))


def _loaded(elf: bytes) -> Code:
    image, places = _linked(elf)
    memory = mmap.mmap(-1, len(image), mmap.MAP_PRIVATE)
    memory.write(image)
    start = ctypes.addressof(ctypes.c_char.from_buffer(memory))
    library = ctypes.CDLL(None, use_errno=True)
    if library.mprotect(ctypes.c_void_p(start), ctypes.c_size_t(len(image)), mmap.PROT_READ | mmap.PROT_EXEC):
        raise OSError(ctypes.get_errno(), "The system does not let this memory run.")

    def library_function(name: str) -> int | None:
        return ctypes.cast(getattr(library, name), ctypes.c_void_p).value if hasattr(library, name) else None

    return Code(lambda name: start + places[name], library_function, memory)


def _linked(elf: bytes) -> tuple[bytearray, dict[str, int]]:
    """An object file that needs no other, made to run as it lies; and the place in it of each symbol."""
    first, count = _SECTION_TABLE.unpack_from(elf)
    sections = [_Section(*_SECTION.unpack_from(elf, first + k * _SECTION.size)) for k in range(count)]

    def entries(section: _Section, layout: struct.Struct) -> list[tuple[int, ...]]:
        return list(layout.iter_unpack(elf[section.start : section.start + section.size]))

    table = next(section for section in sections if section.kind == _SYMBOL_TABLE)
    names, places = [], []
    for name, home, offset in entries(table, _SYMBOL):
        names.append(elf[sections[table.link].start + name :].partition(b"\0")[0].decode())
        places.append(sections[home].start + offset if 0 < home < count else None)

    image = bytearray(elf)
    for section in (section for section in sections if section.kind == _RELOCATIONS):
        for offset, kind, symbol, addend in entries(section, _RELOCATION):
            if kind not in _RELATIVE or (target := places[symbol]) is None:
                raise OSError(f"The code's reference to {names[symbol]!r} cannot be linked.")
            place = sections[section.info].start + offset
            struct.pack_into("<i", image, place, target + addend - place)
    return image, {name: place for name, place in zip(names, places) if place is not None}
