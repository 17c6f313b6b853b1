"""Why numba refused a function: one clause and the user's line, out of its page of text."""

import re
from pathlib import Path

from sqgpc.errors import shorten
from sqgpc.system.users_code import is_users

_PLACE = re.compile(r'File "([^"]+)", line (\d+)|Raised from (.+) \((\d+)\)')
# The first that matches is taken.
_REWORDINGS = {
    r"opcode \(IMPORT_": "it does not support import within a function",
    r"opcode \(LOAD_BUILD_CLASS": "it does not support class within a function",
    r"opcode \(DICT_MERGE": "it does not support ** in a call",
    r"unsupported opcode": "it does not support the syntax used here",
    r"it returns .*generator\(": "it yields, where it should return",
    r"it returns .*": r"\g<0>",
    r"Untyped global name '(\w+)'.*'(?:[\w.]+\.)?(\w+)'": r"it does not support \1, a \2",
    r"attribute '(\w+)' of type Module\(<module '([\w.]+)'": r"it does not support \2.\1",
    r"attribute 'add' of type iter": "it does not support set comprehensions",
    r"Unknown attribute '(\w+)' of type (.*)": r"it does not support .\1 of \2",
    r"exception_match|Exception object cannot be stored": "it supports only `except Exception:`",
    r"yield in a closure": "it does not support generator expressions; put [ ] around them",
    r"Illegal IR, del": "it does not support del",
    r"Cannot unify (.*) and (.*) for '(\w+)": r"\3 holds two types: \1, \2",
    r"unify return type from the following types: (.*)": r"it returns several types: \1",
    r"variable '(\w+)[^']*', have imprecise type": r"it cannot tell what \1 is to hold",
    r">>> (.*)": r"it does not support \1",
}
_JARGON = {
    r" at 0x[0-9a-f]+|<iv=[^>]*>": "",
    r"Literal\[(\w+)\]\([^)]*\)": r"\1",
    r"Function\(<(?:built-in function|function|class|ufunc) '?([\w.]+)'?>\)": r"\1",
    r"array\((\w+), (\d+)d, [CFA]\)": r"\2-D \1 array",
    r"unicode_type": "str",
}


class NotCompilable(Exception):
    """numba would refuse the function or, worse, change what it does."""


def explain(error: Exception, fallback_place: str) -> str:
    if isinstance(error, NotCompilable):
        return str(error)
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    cause = _in_our_words(text) or _first_sentence(text) or type(error).__name__
    for pattern, words in _JARGON.items():
        cause = re.sub(pattern, words, cause)
    return shorten(cause, 160) + (_users_place(text) or fallback_place)


def _in_our_words(text: str) -> str | None:
    for pattern, words in _REWORDINGS.items():
        if found := re.search(pattern, text):
            return found.expand(words)
    return None


def _first_sentence(text: str) -> str:
    lines = (line.strip() for line in text.splitlines())
    first = next((line for line in lines if line and not line.startswith("Failed in")), "")
    sentence = re.split(r"\.+(?: |$)", first)[0]
    return re.sub(r"^[A-Z](?=[a-z]* )", lambda letter: letter[0].lower(), sentence)


def _users_place(text: str) -> str | None:
    for groups in _PLACE.findall(text):
        file, line = filter(None, groups)
        if is_users(file):
            return f" ({file if file.startswith('<') else Path(file).resolve()}, line {line})"
    return None
