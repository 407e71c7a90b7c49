"""Instructions that compute a register from registers. One that is not listed here is refused."""

from operands import C_TYPES, FLOATING, Operands, register_type, unsigned, width
from ptx import Instruction

OPERATORS = {"add": "+", "sub": "-", "mul": "*", "and": "&", "or": "|", "xor": "^"}
COMPARISONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
UNSIGNED_COMPARISONS = {"lo": "<", "ls": "<=", "hi": ">", "hs": ">="}

# An unordered comparison is true for NaN, so it is the negation of the opposite ordered one.
OPPOSITES = {"ltu": "ge", "leu": "gt", "gtu": "le", "geu": "lt", "neu": "eq", "equ": "ne"}
TESTS = {"notanumber": "isnan", "infinite": "isinf", "finite": "isfinite"}
ROUNDINGS = {"rzi": "trunc", "rni": "rint", "rmi": "floor", "rpi": "ceil"}
APPROXIMATIONS = ("ex2", "lg2", "rcp", "rsqrt", "sqrt", "sin", "cos", "tanh")

# By name and modifiers. {0}, {1} and {2} are the operands, and {f} ends the name of a C function of floats.
FLOATING_FORMULAS = {
    "add": "{0} + {1}",
    "sub": "{0} - {1}",
    "mul": "{0} * {1}",
    "div": "{0} / {1}",
    "fma": "__builtin_fma{f}({0}, {1}, {2})",
    "rcp": "1 / {0}",
    "sqrt": "__builtin_sqrt{f}({0})",
    "neg": "-{0}",
    "abs": "__builtin_fabs{f}({0})",
    "max": "larger({0}, {1})",
    "min": "smaller({0}, {1})",
    "copysign": "__builtin_copysign{f}({1}, {0})",
}
FLOAT_APPROXIMATIONS = {f"{name}.approx": f"m->approximate({name.upper()}, {{0}}, 0)" for name in APPROXIMATIONS} | {
    "div.approx": "m->approximate(DIV_APPROX, {0}, {1})",
    "div.full": "m->approximate(DIV_FULL, {0}, {1})",
}
DOUBLE_APPROXIMATIONS = {
    "rcp.approx": "upper_half(1 / upper_half({0}))",
    "rsqrt.approx": "upper_half(1 / __builtin_sqrt(upper_half({0})))",
}


def translate(instruction: Instruction, operands: Operands) -> str:
    expression, c_type = evaluate(instruction, operands)
    return operands.assign(instruction.operands[0], expression, c_type)


def evaluate(instruction: Instruction, operands: Operands) -> tuple[str, str]:
    """The result's expression and its type."""
    target, *sources = instruction.operands
    own_type = register_type(target[1:])
    if instruction.name == "mov":
        return operands.read(sources[0], own_type), own_type
    if instruction.name == "selp":
        then, otherwise = (operands.read(word, own_type) for word in sources[:2])
        return f"{operands.read(sources[2], 'int')} ? {then} : {otherwise}", own_type

    c_type = C_TYPES[instruction.modifiers[-1]]
    values = [operands.read(word, c_type) for word in sources]
    flushes = "ftz" in instruction.modifiers
    if flushes and c_type == "float":
        values = [f"flushed({value})" for value in values]
    modifiers = [modifier for modifier in instruction.modifiers[:-1] if modifier != "ftz"]
    expression, c_type = operation(instruction, modifiers, c_type, values)
    return f"flushed({expression})" if flushes and c_type == "float" else expression, c_type


def operation(instruction: Instruction, modifiers: list[str], c_type: str, values: list[str]) -> tuple[str, str]:
    match instruction.name, modifiers:
        case "setp", [how]:
            return compare(how, c_type, *values), "int"
        case "testp", [test]:
            return f"__builtin_{TESTS[test]}({values[0]}) != 0", "int"
        case "cvt", [*rounding, target]:
            return convert(values[0], c_type, C_TYPES[target], "".join(rounding)), C_TYPES[target]
        case "mul", ["wide"]:
            wide = f"{c_type[0]}{2 * width(c_type)}"
            return f"({wide}){values[0]} * {values[1]}", wide
    if c_type in FLOATING:
        return floating_operation(instruction.name, modifiers, c_type, values), c_type
    if modifiers not in ([], ["lo"]):
        raise NotImplementedError
    return integer_operation(instruction, c_type, values), c_type


def compare(how: str, c_type: str, a: str, b: str) -> str:
    if how in OPPOSITES:
        return f"!({compare(OPPOSITES[how], c_type, a, b)})"
    if how == "ne" and c_type in FLOATING:
        return f"__builtin_islessgreater({a}, {b})"
    return f"{a} {(COMPARISONS | UNSIGNED_COMPARISONS)[how]} {b}"


def convert(value: str, source: str, target: str, rounding: str) -> str:
    if rounding in ("", "rn"):
        return f"({target}){value}"
    whole = f"__builtin_{ROUNDINGS[rounding]}({value})"
    if target in FLOATING:
        return f"({target}){whole}"
    # NaN becomes 0 from a float to a 32-bit integer, and otherwise the top bit alone.
    if_nan = 0 if source == "float" and width(target) == 32 else 1 << (width(target) - 1)
    return f"saturate_{target}({whole}, {if_nan}ull)"


def floating_operation(name: str, modifiers: list[str], c_type: str, values: list[str]) -> str:
    if modifiers in ([], ["rn"]):
        formula = FLOATING_FORMULAS[name]
    else:
        formula = (FLOAT_APPROXIMATIONS if c_type == "float" else DOUBLE_APPROXIMATIONS)[".".join([name, *modifiers])]
    return formula.format(*values, f="f" if c_type == "float" else "")


def integer_operation(instruction: Instruction, c_type: str, values: list[str]) -> str:
    name = instruction.name
    bits = width(c_type)
    a, b = values[0], values[-1]
    wrapping = [f"({unsigned(c_type)}){value}" for value in values]
    if name in OPERATORS:
        return f" {OPERATORS[name]} ".join(wrapping)
    match name:
        case "mad":
            return "{} * {} + {}".format(*wrapping)
        case "div" | "rem":
            undefined = f'(m->warn("integer division by zero", {instruction.line}), -1)'
            return f"{b} ? {a} {'/' if name == 'div' else '%'} {b} : {undefined}"
        case "max" | "min":
            return f"{a} {'>' if name == 'max' else '<'} {b} ? {a} : {b}"
        case "neg":
            return f"-{wrapping[0]}"
        case "abs":
            return f"{a} < 0 ? -{wrapping[0]} : {wrapping[0]}"
        case "not":
            return f"!{a}" if c_type == "int" else f"~{a}"
        case "popc":
            return f"__builtin_popcountll({a})"
        case "clz":
            return f"{a} ? __builtin_clzll({a}) - {64 - bits} : {bits}"
        # A shift by the width or more is clamped, where C's is undefined.
        case "shr" if c_type.startswith("s"):
            return f"{a} >> ((u32){b} < {bits} ? (u32){b} : {bits - 1})"
        case "shl" | "shr":
            return f"(u32){b} < {bits} ? {a} {'<<' if name == 'shl' else '>>'} ({b} & {bits - 1}) : 0"
    raise NotImplementedError
