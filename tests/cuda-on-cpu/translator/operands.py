"""PTX's types, registers and constants, in C."""

import re

from ptx import Kernel

# ILGPU names a register by its type: %p1, %r1, %fd1.
REGISTER_TYPES = {"p": "int", "rs": "u16", "r": "u32", "rd": "u64", "f": "float", "fd": "double"}
FLOATING = ("float", "double")
C_TYPES = {"pred": "int", "f32": "float", "f64": "double"} | {
    f"{kind}{bits}": f"{'s' if kind == 's' else 'u'}{bits}" for kind in "bsu" for bits in (8, 16, 32, 64)
}
THREAD_INDEX = re.compile(r"%(n?tid|n?ctaid)\.x")
REGISTER_PREFIX = re.compile("[a-z]+")


def register_type(register: str) -> str:
    prefix = REGISTER_PREFIX.match(register)
    if not prefix or prefix[0] not in REGISTER_TYPES:
        raise NotImplementedError(f"the register %{register}")
    return REGISTER_TYPES[prefix[0]]


def width(c_type: str) -> int:
    return {"int": 32, "float": 32, "double": 64}.get(c_type) or int(c_type[1:])


def unsigned(c_type: str) -> str:
    """The type in which C wraps round as PTX does."""
    return c_type if c_type in FLOATING else c_type.replace("s", "u")


def reinterpret(expression: str, have: str, want: str) -> str:
    """Between integers and floating types the bits are kept, as in PTX."""
    if have == want:
        return expression
    if want in FLOATING:
        return f"{want}_from_bits({expression})"
    if have in FLOATING:
        return f"({want}){have}_bits({expression})"
    return f"({want}){expression}"


class Operands:
    """Writes one instruction's operands, and notes which registers it reads and writes."""

    def __init__(self, kernel: Kernel) -> None:
        self.shared = kernel.shared
        self.local = kernel.local
        self.reads: set[str] = set()
        self.writes: set[str] = set()

    def read(self, word: str, c_type: str) -> str:
        if word in self.shared.offsets:
            return f"(SHARED_BASE + {self.shared.offsets[word]}ull)"
        if word in self.local.offsets:
            return f"{self.local.offsets[word]}ull"
        if index := THREAD_INDEX.fullmatch(word):
            return f"({c_type})m->{index[1]}"
        if word.startswith("!"):
            return f"!{self.read(word[1:], c_type)}"
        if word.startswith("%"):
            self.reads.add(word[1:])
            return reinterpret(word[1:], register_type(word[1:]), c_type)
        bits = int(word[2:], 16) if word.startswith(("0d", "0f", "0x")) else int(word) % 2**64
        return reinterpret(f"{bits:#x}ull", "u64", c_type)

    def assign(self, word: str, expression: str, c_type: str) -> str:
        register = word[1:]
        self.writes.add(register)
        return f"{register} = {reinterpret(f'({expression})', c_type, register_type(register))};"
