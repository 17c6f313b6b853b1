"""What compiled Fortran offers us, read from its symbols and from gfortran's dump of its trees."""

import re
from dataclasses import dataclass

from sqgpc.errors import InputError

_N, _VECTOR = r"integer\(kind=[248]\) & (?:restrict )?\S+", r"real\(kind=8\)\[[^\]]*\] \* [^,]+"
_FORMS = {
    "uf": (rf"real\(kind=8\) uf \({_N}, {_VECTOR}\)", "a real FUNCTION UF(N, X)", "X"),
    "ug": (rf"void ug \({_N}, {_VECTOR}, {_VECTOR}\)", "a SUBROUTINE UG(N, X, G)", "X and G"),
}
_OMEG = re.compile(r"common\b.*/\s*omeg\s*/\s*(\w+)\s*,\s*(\w+)\s*(?:[,/;]|$)", re.I | re.M)
_INTRINSIC_GENERATOR = re.compile(r" U \w*_gfortran_(?:a?random_r\d+|i?rand)\b")


@dataclass(frozen=True)
class Interface:
    uf: str  # The symbols.
    ug: str | None
    has_omeg: bool
    omeg_width: int  # The bytes of LOMEG and of MOMEG; 0 if the block holds something else.
    is_seeded: bool = False  # It draws from Fortran's own generators, which we can seed.


def read_interface(statements: str, symbols: str, trees: str) -> Interface:
    uf, ug = (_procedure(name, symbols, trees) for name in _FORMS)
    if uf is None:
        raise InputError("no file there defines FUNCTION UF(N, X)")
    has_omeg = bool(re.search(r" [BCD] omeg_$", symbols, re.MULTILINE))
    width = _omeg_width(statements, trees) if has_omeg else 0
    return Interface(uf, ug, has_omeg, width)


def uses_intrinsic_generator(linked_symbols: str) -> bool:
    """Only linking tells, as it drops the routines that UF and UG never reach."""
    return bool(_INTRINSIC_GENERATOR.search(linked_symbols))


def _procedure(name: str, symbols: str, trees: str) -> str | None:
    """A call by address checks nothing, so another form would give wrong numbers unnoticed."""
    found = re.findall(rf" T ({name}_?|__\w+_MOD_{name})$", symbols, re.MULTILINE)
    if not found:
        return None
    if len(found) > 1:
        raise InputError(f"{name.upper()} is defined {len(found)} times")
    pattern, form, arrays = _FORMS[name]
    if not re.search(rf"^{pattern}$", trees, re.MULTILINE):
        raise InputError(
            f"{name.upper()} must be {form}, with an integer N, and {arrays} real and "
            "dimensioned (N) or (*), not (:)"
        )
    return str(found[0])


def _omeg_width(statements: str, trees: str) -> int:
    for names in _OMEG.findall(statements):
        kinds = [
            re.search(rf"(?:integer|logical)\(kind=([248])\) {name} \[value-expr: omeg\.", trees)
            for name in map(str.lower, names)
        ]
        if kinds[0] and kinds[1] and kinds[0][1] == kinds[1][1]:
            return int(kinds[0][1])
    return 0
