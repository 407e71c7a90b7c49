"""Turns each line of a kernel into a step: its C, the registers that it touches, and where control goes next."""

from collections import Counter
from dataclasses import dataclass, field

import arithmetic
import memory
from operands import C_TYPES, Operands
from ptx import Instruction, Kernel, Label


@dataclass
class Step:
    source: Label | Instruction
    code: str = ""
    reads: set[str] = field(default_factory=set)
    writes: set[str] = field(default_factory=set)
    jump: str | None = None
    falls_through: bool = True
    is_barrier: bool = False


def translate(kernel: Kernel, fuse: bool) -> list[Step]:
    products = fusable_products(kernel) if fuse else set()
    steps = []
    for line in kernel.body:
        if isinstance(line, Label):
            steps.append(Step(line, f"{line.name}:;"))
            continue
        try:
            steps.append(translate_instruction(line, kernel, products))
        except (NotImplementedError, KeyError, ValueError) as error:
            raise SystemExit(f"The stand-in cannot run line {line.line}: {line.opcode} {line.operands}") from error
    return steps


def fusable_products(kernel: Kernel) -> set[str]:
    """Registers that only ever hold one product. Where no rounding is named, ptxas may contract it into a sum."""
    instructions = [line for line in kernel.body if isinstance(line, Instruction) and line.operands]
    writes = Counter(line.operands[0] for line in instructions)
    products = (line for line in instructions if line.opcode in ("mul.f32", "mul.f64") and not line.guard)
    return {line.operands[0] for line in products if writes[line.operands[0]] == 1}


def translate_instruction(instruction: Instruction, kernel: Kernel, products: set[str]) -> Step:
    operands = Operands(kernel)
    step = Step(instruction, reads=operands.reads, writes=operands.writes)
    if instruction.name == "bra":
        step.jump = instruction.operands[0]
        step.code = f"goto {step.jump};"
        step.falls_through = False
    elif instruction.name == "ret":
        step.code = "LEAVE(0);"
        step.falls_through = False
    elif instruction.opcode == "bar.sync" and instruction.operands == ["0"] and not instruction.guard:
        step.is_barrier = True
    elif instruction.name in memory.NAMES:
        step.code = memory.translate(instruction, operands, kernel.parameters)
    else:
        step.code = contract(instruction, operands, products) or arithmetic.translate(instruction, operands)

    if instruction.guard:
        step.code = f"if ({operands.read(instruction.guard, 'int')}) {{ {step.code} }}"
        step.falls_through = True
        # A register that may not be written keeps its earlier value.
        step.reads |= step.writes
    return step


def contract(instruction: Instruction, operands: Operands, products: set[str]) -> str | None:
    """A product keeps its factors in two more registers, and a sum that takes it becomes one fused operation."""
    if instruction.name not in ("mul", "add", "sub") or instruction.modifiers not in (["f32"], ["f64"]):
        return None
    c_type = C_TYPES[instruction.modifiers[0]]
    target, left, right = instruction.operands
    if instruction.name == "mul":
        if target not in products:
            return None
        a, b = operands.read(left, c_type), operands.read(right, c_type)
        values = {f"{target}_a": a, f"{target}_b": b, target: f"{a} * {b}"}
        return " ".join(operands.assign(register, value, c_type) for register, value in values.items())

    sign = "-" if instruction.name == "sub" else ""
    if left in products:
        product, product_sign, term, term_sign = left, "", right, sign
    elif right in products:
        product, product_sign, term, term_sign = right, sign, left, ""
    else:
        return None
    a, b, c = (operands.read(word, c_type) for word in (f"{product}_a", f"{product}_b", term))
    fused = arithmetic.floating_operation("fma", [], c_type, [product_sign + a, b, term_sign + c])
    return operands.assign(target, fused, c_type)
