"""Joins steps into a C function that runs one thread to its next barrier, and counts what it executes."""

from operands import register_type
from ptx import Instruction, Kernel, Label
from steps import Step

# These move a double or change its sign, which needs no double-precision unit.
FREE_OF_DOUBLES = ("mov", "ld", "st", "neg", "abs")

# The double-precision instructions that ptxas expands these into, roughly.
EXPANSIONS = {"div": 8, "rcp": 5, "sqrt": 8}


def write(kernel: Kernel, steps: list[Step]) -> str:
    live = live_registers(steps)
    saved = {index: sorted(live[index]) for index, step in enumerate(steps) if step.is_barrier}
    registers = {register for step in steps for register in step.reads | step.writes}
    kept = {register for names in saved.values() for register in names}
    local_memory = f"_Alignas(16) char local[{kernel.local.size}];"
    sizes = f"{kernel.parameters.size}, {kernel.shared.size}, {kernel.local.size}, sizeof(State)"
    lines = [
        '#include "kernel.h"',
        f"typedef struct {{ {local_memory} {declarations(kept)} }} State;",
        "static int run(Machine *restrict m, void *restrict state, int barrier) {",
        "State *s = state;",
        "u64 doubles = 0, instructions = 0, vector;",
        declarations(registers),
        "switch (barrier) {",
        *(resume(steps[index], names) for index, names in saved.items()),
        "}",
        *(f"{name} = 0;" for name in sorted(live[0])),
        *body(steps, saved),
        "}",
        f"const Program program = {{{sizes}, run}};",
    ]
    return "\n".join(lines) + "\n"


def declarations(registers: set[str]) -> str:
    return " ".join(f"{register_type(name)} {name};" for name in sorted(registers))


def live_registers(steps: list[Step]) -> list[set[str]]:
    """For each step, the registers that may be read before they are written again. Only these outlast a barrier."""
    labels = {step.source.name: index for index, step in enumerate(steps) if isinstance(step.source, Label)}
    live: list[set[str]] = [set() for _ in range(len(steps) + 1)]
    changed = True
    while changed:
        changed = False
        for index, step in reversed(list(enumerate(steps))):
            after = live[index + 1] if step.falls_through else set()
            if step.jump:
                after = after | live[labels[step.jump]]
            before = (after - step.writes) | step.reads
            changed = changed or len(before) != len(live[index])
            live[index] = before
    return live


def resume(barrier: Step, registers: list[str]) -> str:
    assert isinstance(barrier.source, Instruction)
    restores = "".join(f"{name} = s->{name}; " for name in registers)
    return f"case {barrier.source.line}: {restores}goto after_{barrier.source.line};"


def suspend(barrier: Instruction, registers: list[str]) -> str:
    saves = "".join(f"s->{name} = {name}; " for name in registers)
    return f"{saves}LEAVE({barrier.line}); after_{barrier.line}:;"


def body(steps: list[Step], saved: dict[int, list[str]]) -> list[str]:
    """The steps' code. Each straight run of instructions is counted once, at its end."""
    read = {register for step in steps for register in step.reads}
    lines = []
    doubles = instructions = 0
    for index, step in enumerate(steps):
        source = step.source
        if isinstance(source, Instruction):
            doubles += double_cost(source, read)
            instructions += 1
        ends_run = isinstance(source, Label) or source.name in ("bra", "ret", "bar")
        if ends_run and instructions:
            lines.append(f"instructions += {instructions};" + (f" doubles += {doubles};" if doubles else ""))
            doubles = instructions = 0
        lines.append(suspend(source, saved[index]) if isinstance(source, Instruction) and index in saved else step.code)
    return lines


def double_cost(instruction: Instruction, read: set[str]) -> int:
    """Instructions on the double-precision unit. A product that only fused sums take costs nothing of its own."""
    if "f64" not in instruction.modifiers or instruction.name in FREE_OF_DOUBLES:
        return 0
    if instruction.name == "mul" and instruction.operands[0][1:] not in read:
        return 0
    return EXPANSIONS.get(instruction.name, 1)
