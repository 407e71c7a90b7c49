"""Loads, stores and atomic sums."""

from operands import C_TYPES, FLOATING, Operands, register_type, width
from ptx import Instruction, Layout

NAMES = ("ld", "st", "red", "atom")
KNOWN_MODIFIERS = {"param", "shared", "local", "global", "v2", "v4", "add"}


def translate(instruction: Instruction, operands: Operands, parameters: Layout) -> str:
    *modifiers, ptx_type = instruction.modifiers
    if not KNOWN_MODIFIERS.issuperset(modifiers):
        raise NotImplementedError
    c_type = C_TYPES[ptx_type]
    bits_type = f"u{width(c_type)}" if c_type in FLOATING else c_type
    size = width(c_type) // 8
    place = instruction.operands[0 if instruction.name in ("st", "red") else 1]
    base, _, offset = place.strip("[]").partition("+")

    if "param" in modifiers:
        start = parameters.offsets[base] + int(offset or 0)
        return operands.assign(instruction.operands[0], f"*({bits_type} *)(m->parameters + {start})", bits_type)

    space = next((name.upper() for name in modifiers if name in ("shared", "local")), "GLOBAL")
    address = f"{operands.read(base, 'u64')} + {offset or 0}"
    if "add" in modifiers:
        return atomic_add(instruction, operands, f"m->locate(m, {space}, {address}, {size}, {instruction.line})")

    loads = instruction.name == "ld"
    elements = [word.strip() for word in instruction.operands[0 if loads else 1].strip("{}").split(",")]
    statements = []
    if len(elements) > 1:
        # A vector must be aligned as a whole, and its first element may overwrite the register with its address.
        statements.append(f"vector = {address};")
        statements.append(f"m->locate(m, {space}, vector, {size * len(elements)}, {instruction.line});")
        address = "vector"
    for index, element in enumerate(elements):
        where = f"{space}, {bits_type}, {address} + {index * size}"
        if loads:
            statements.append(operands.assign(element, f"LOAD({where}, {instruction.line})", bits_type))
        else:
            statements.append(f"STORE({where}, {operands.read(element, bits_type)}, {instruction.line});")
    return " ".join(statements)


def atomic_add(instruction: Instruction, operands: Operands, pointer: str) -> str:
    """Threads take turns, so a plain sum is atomic. Sums of floats are refused: their order would show in results."""
    c_type = C_TYPES[instruction.modifiers[-1]]
    if c_type in FLOATING:
        raise NotImplementedError
    amount = operands.read(instruction.operands[-1], c_type)
    before = f"__atomic_fetch_add(({c_type} *){pointer}, {amount}, __ATOMIC_RELAXED)"
    if instruction.name == "red":
        return f"{before};"
    target = instruction.operands[0]
    return operands.assign(target, before, register_type(target[1:]))
