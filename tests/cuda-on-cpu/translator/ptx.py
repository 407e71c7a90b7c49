"""Reads the PTX that ILGPU writes: one kernel, with no calls."""

import re
from dataclasses import dataclass

PARAMETER = re.compile(r"\.param (?:\.align (\d+) )?\.[a-z](\d+) (\w+)(?:\[(\d+)\])?")
SHARED_ARRAY = re.compile(r"\.shared \.align (\d+) \.[a-z](\d+) (\w+)\[(\d+)\]")
LOCAL_ARRAY = re.compile(r"\.local \.align (\d+) \.[a-z](\d+) (\w+)\[(\d+)\]")
INSTRUCTION = re.compile(r"(?:@(!?%\w+)\s+)?(\S+)\s*(.*)")
OPERAND = re.compile(r"\{[^}]*\}|[^,\s][^,]*")


@dataclass(frozen=True)
class Label:
    name: str


@dataclass(frozen=True)
class Instruction:
    """Such as `@!%p1 add.rn.f64 %fd1, %fd2, %fd3`, whose name is add and whose modifiers are rn and f64."""

    line: int
    guard: str | None
    opcode: str
    operands: list[str]

    @property
    def name(self) -> str:
        return self.opcode.split(".")[0]

    @property
    def modifiers(self) -> list[str]:
        return self.opcode.split(".")[1:]


@dataclass(frozen=True)
class Layout:
    """Where variables lie in one state space, in bytes."""

    offsets: dict[str, int]
    size: int


@dataclass(frozen=True)
class Kernel:
    parameters: Layout
    shared: Layout
    local: Layout
    body: list[Label | Instruction]


def parse(text: str) -> Kernel:
    return Kernel(lay_out(PARAMETER, text), lay_out(SHARED_ARRAY, text), lay_out(LOCAL_ARRAY, text), parse_body(text))


def lay_out(declaration: re.Pattern[str], text: str) -> Layout:
    offsets = {}
    end = 0
    for declared_alignment, bits, name, count in declaration.findall(text):
        element_size = int(bits) // 8
        alignment = int(declared_alignment or element_size)
        offsets[name] = (end + alignment - 1) // alignment * alignment
        end = offsets[name] + element_size * int(count or 1)
    return Layout(offsets, end)


def parse_body(text: str) -> list[Label | Instruction]:
    lines = [line.strip().rstrip(";") for line in text.split("\n")]
    body: list[Label | Instruction] = []
    for index in range(lines.index("{") + 1, lines.index("}")):
        line = lines[index]
        if line.endswith(":"):
            body.append(Label(line[:-1]))
        elif not line.startswith((".", "//")) and (match := INSTRUCTION.fullmatch(line)):
            guard, opcode, operands = match.groups()
            body.append(Instruction(index + 1, guard, opcode, OPERAND.findall(operands)))
    return body
