"""From the text of one variable to its label and its checked code.

The text is Python's, with R's ^, &, | and !. No column's name is ever read as code.
"""

import ast
import functools
import keyword
import re
import unicodedata
import warnings
from typing import NoReturn

import numpy as np

from ..._support.checks import suggestion
from ..limits import shortened
from ..table import Table
from .expression import Expression
from .grammar import STRING, WORD
from .interpreter import SYNTAX, callee_name
from .vocabulary import KNOWN, MODULES, WAYS_OUT

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?![\w.])"
_PIECE = re.compile(rf"`([^`]*)`|{STRING}|{_NUMBER}|!=|(as\.\w+)(?=\s*\()|({WORD})|[\^&|!#\n\r]")
_ALIAS = re.compile(r"_quoted_\d+_")
# Python's & and | bind more tightly than a comparison. Its words bind as R's signs do.
_SIGNS = {"^": "**", "&": " and ", "|": " or ", "!": " not ", "#": "?", "\n": " ", "\r": " "}
_normal = functools.partial(unicodedata.normalize, "NFKC")


class Speller:
    def __init__(self, table: Table) -> None:
        self.table = table
        self._aliases: dict[str, str] = {}
        self._hidden: dict[str, tuple[str, str]] = {}  # an alias's meaning, and how it is shown

    def column(self, name: str) -> str:
        """The table's own spelling: a micro sign, for one, looks just like a Greek mu."""
        if name not in self.table.positions:
            alike = [other for other in self.table.names if _normal(other) == _normal(name)]
            name = alike[0] if len(alike) == 1 else shortened(name)
        self.table.position(name)
        return name

    def parse(self, text: str) -> ast.expr:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of odd literals, which are refused or harmless
                tree = ast.parse(_PIECE.sub(self._protect, text).strip(), mode="eval")
        except (SyntaxError, MemoryError, ValueError) as error:
            raise ValueError(
                f"The formula's {shortened(text.strip())!r} cannot be read. Check its brackets, "
                "put odd names in backticks, and write R's %%, %/% and %in% as %, // and .isin()."
            ) from error
        return _Connectives().visit(tree).body

    def label(self, tree: ast.AST) -> str:
        return _ALIAS.sub(lambda m: self._hidden.get(m[0], ("", m[0]))[1], ast.unparse(tree))

    def meaning(self, word: str) -> str:
        return self._hidden[word][0] if word in self._hidden else word

    def expression(self, tree: ast.expr) -> Expression:
        """The tree is rewritten on the way."""
        checker = _Checker(self, self.label(tree))
        return Expression(checker.label, ast.unparse(checker.visit(tree)), checker.sources)

    def _protect(self, match: re.Match[str]) -> str:
        quoted, conversion, word = match.groups()
        if quoted is not None:
            return self._name(quoted)
        if conversion is not None:
            return self._alias(conversion, conversion)
        if word is None:
            return _SIGNS.get(match[0], match[0])
        name = word
        while name and name not in self.table.positions:
            name = name.rpartition(".")[0]  # methods may follow a name
        return self._name(name) + word[len(name) :] if name else word

    def _name(self, name: str) -> str:
        is_word = all(p.isidentifier() and not keyword.iskeyword(p) for p in name.split("."))
        if is_word and name == _normal(name) and not _ALIAS.search(name):
            return name  # Python would normalise any other
        return self._alias(name, name if is_word else f"`{name}`")

    def _alias(self, name: str, shown: str) -> str:
        alias = self._aliases.setdefault(name, f"_quoted_{len(self._aliases)}_")
        self._hidden[alias] = name, shown
        return alias


class _Connectives(ast.NodeTransformer):
    """Turn the words back into signs, now that the grouping is settled."""

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.AST:
        sign = ast.BitAnd() if isinstance(node.op, ast.And) else ast.BitOr()
        return functools.reduce(lambda a, b: ast.BinOp(a, sign, b), map(self.visit, node.values))

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.AST:
        sign = ast.Invert() if isinstance(node.op, ast.Not) else node.op
        return ast.UnaryOp(sign, self.visit(node.operand))


class _Checker(ast.NodeTransformer):
    """Refuse all that is not in the vocabulary, and swap each column for a neutral name."""

    def __init__(self, speller: Speller, label: str) -> None:
        self.speller, self.label = speller, label
        self.columns = speller.table.positions
        self.sources: list[str] = []

    def _refuse(self, cause: str) -> NoReturn:
        raise ValueError(
            f"The formula's {shortened(self.label)} {cause} "
            "You can also add the values as a column."
        )

    def _require_known(self, name: str) -> None:
        if name not in KNOWN:
            kin = [other for other in KNOWN if (other[0] == ".") == (name[0] == ".")]
            hint = f"Write np.{name}." if f"np.{name}" in KNOWN else suggestion(name, sorted(kin))
            way_out = WAYS_OUT.get(name, hint if hint.startswith(("Write", "Did")) else "")
            self._refuse(f"uses {shortened(name)!r}, which is unknown. {way_out}".strip())

    def _mention(self, name: str) -> ast.Name:
        if (name := self.speller.column(name)) not in self.sources:
            self.sources.append(name)
        return ast.Name(f"_column_{self.sources.index(name)}_", ast.Load())

    def generic_visit(self, node: ast.AST) -> ast.AST:
        unpacks = isinstance(node, ast.keyword) and node.arg is None
        if unpacks or not isinstance(node, SYNTAX) or None in getattr(node, "keys", ()):
            self._refuse("has Python code that formulas do not support.")
        return super().generic_visit(node)

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        if len(node.ops) > 1:
            self._refuse("chains comparisons. Join them with &.")
        return self.generic_visit(node)

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if node.id in KNOWN and node.id not in self.columns and node.id != "c":
            return node
        return self._mention(self.speller.meaning(node.id))

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        dotted = ast.unparse(node)
        if dotted in self.columns:
            return self._mention(dotted)
        name = callee_name(node)
        if name[0] != "." and (name in KNOWN or name.partition(".")[0] not in self.columns):
            self._require_known(name)
            return node
        if isinstance(node.value, ast.Name) and node.value.id in MODULES:
            node.value = self._mention(node.value.id)
        else:
            node.value = self.visit(node.value)
        self._require_known(callee_name(node))
        return node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if isinstance(node.func, ast.Name):
            name = self.speller.meaning(node.func.id)
            if name == "Q" and len(node.args) == 1 and isinstance(node.args[0], ast.Constant):
                return self._mention(str(node.args[0].value))
            node.func.id = name.replace(".", "_") if name in ("as.factor", "as.numeric") else name
            self._require_known(node.func.id)
        elif isinstance(node.func, ast.Attribute):
            node.func = self.visit(node.func)
        else:
            self._refuse("calls something that is no function. Write * for a product.")
        self._check_arguments(callee_name(node.func), node)
        node.args = [self.visit(argument) for argument in node.args]
        node.keywords = [self.visit(argument) for argument in node.keywords]
        return node

    def _check_arguments(self, name: str, node: ast.Call) -> None:
        keywords = [argument.arg for argument in node.keywords]
        if len(set(keywords)) < len(keywords):
            self._refuse(f"gives {name} one argument twice.")
        ufunc = vars(np).get(name[3:]) if name.startswith("np.") else None
        if isinstance(ufunc, np.ufunc) and len(node.args) > ufunc.nin:
            # NumPy takes a further argument for the place to write to.
            if ufunc is np.log:
                self._refuse("gives np.log a base, which it ignores. Write log(x, base).")
            if ufunc.nin > 1:
                self._refuse(f"gives {name} an argument that it ignores. Nest the calls.")
