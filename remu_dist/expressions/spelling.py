"""From an expression back to text. Stores hold this text, so it must never change."""

from remu_dist.expressions.tree import Expression, Operation

BINDING = {"+": 1, "*": 2, "/": 2, "^": 3}  # a call binds tightest


def text_of(expression: Expression) -> str:
    """It parses to the same arithmetic, and does not depend on how the user spaced it."""
    if isinstance(expression, str):
        return expression if expression.isidentifier() else f"`{expression}`"
    if not isinstance(expression, Operation):
        return repr(expression).removesuffix(".0")
    operator, operands = expression.operator, expression.operands
    match operator:
        case "+":
            first, *rest = map(text_of, operands)
            signed = (f"- {text[1:]}" if text[0] == "-" else f"+ {text}" for text in rest)
            return " ".join([first, *signed])
        case "*":
            product = " * ".join(_within(operand, 2) for operand in operands)
            return "-" + product.removeprefix("-1 * ") if operands[0] == -1 else product
        case "/":
            return f"{_within(operands[0], 2)} / {_within(operands[1], 3)}"
        case "^":
            return f"{_within(operands[0], 4)}^{_within(operands[1], 4)}"
    return f"{operator}({', '.join(map(text_of, operands))})"


def _within(operand: Expression, binding: int) -> str:
    """In brackets, if it binds more loosely than that."""
    text = text_of(operand)
    own = BINDING.get(operand.operator, 4) if isinstance(operand, Operation) else 4
    return f"({text})" if min(own, 2 if text[0] == "-" else 4) < binding else text
