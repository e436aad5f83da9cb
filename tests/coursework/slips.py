"""Small changes to a right answer, of the kinds that students make."""

import ast
import copy

_OTHER = {ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Div, ast.Div: ast.Mult}


def _replacements(node):
    """Leave out a term, sign, index or transpose; or use the wrong operation, or order."""
    if isinstance(node, ast.BinOp):
        yield from (node.left, node.right)
        if type(node.op) in _OTHER:
            yield ast.BinOp(node.left, _OTHER[type(node.op)](), node.right)
        if isinstance(node.op, ast.MatMult):
            yield ast.BinOp(node.right, node.op, node.left)
    elif isinstance(node, ast.UnaryOp):
        yield node.operand
    elif isinstance(getattr(node, "ctx", None), ast.Load) and (
        isinstance(node, ast.Subscript) or getattr(node, "attr", "") == "T"
    ):
        yield node.value


def slips(function):
    """Each slip in a function's syntax tree, as its description and the function's new text."""
    for place, node in enumerate(ast.walk(function)):
        for replacement in _replacements(node):
            changed = copy.deepcopy(function)
            target = list(ast.walk(changed))[place]
            target.__class__, target.__dict__ = type(replacement), dict(vars(replacement))
            yield f"{ast.unparse(replacement)} for {ast.unparse(node)}", ast.unparse(changed)
