"""The modules that a problem imports, read anew from their sources at every load."""

import contextlib
import importlib
import importlib.machinery as machinery
import linecache
import sys
import types
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from sqgpc.problem.python_file.children import present_problem_paths, problem_paths
from sqgpc.system.users_code import is_users


class _SourceLoader(machinery.SourceFileLoader):
    """Ignores .pyc files, which miss an edit that keeps the size and falls in the same second."""

    def get_code(self, fullname: str) -> types.CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


class _Importer:
    """What a load adds stays until the next one, for functions that import when called."""

    def __init__(self) -> None:
        self._loading = False
        self._modules: set[str] = set()
        self._folders: list[Path] = []

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: Any = None
    ) -> machinery.ModuleSpec | None:
        spec = machinery.PathFinder.find_spec(name, path, target)
        is_source = spec and type(spec.loader) is machinery.SourceFileLoader
        if not (spec and spec.origin and is_source and is_users(spec.origin)):
            return spec
        if self._loading or self._is_beside(name, spec.origin):
            spec.loader = _SourceLoader(name, spec.origin)
            self._modules.add(name)
        return spec

    @contextlib.contextmanager
    def fresh_imports(self, file: Path) -> Iterator[None]:
        from sqgpc.native.user_cache import without_numbas_cache  # It brings in numba.

        folder, for_children = file.parent, problem_paths(file.absolute())
        if self not in sys.meta_path:
            sys.meta_path.insert(sys.meta_path.index(machinery.PathFinder), self)
        self._forget(folder)
        modules, paths = set(sys.modules), list(sys.path)
        sys.path[:] = [str(folder), *paths, *for_children]
        self._loading = True
        try:
            with without_numbas_cache():
                yield
        finally:
            self._loading = False
            self._modules |= {name for name in set(sys.modules) - modules if _users_source(name)}
            # Last from now on, lest a queue.py of the user's hide the library's from us.
            added = [str(Path(path).absolute()) for path in sys.path if path not in paths]
            added = [path for path in dict.fromkeys(added) if path not in paths + for_children]
            self._folders = [folder, *map(Path, added)]
            sys.path[:] = paths + problem_paths(file.absolute(), added)

    def _forget(self, folder: Path) -> None:
        self._folders.append(folder)
        for name in list(sys.modules):
            file = _users_source(name)
            if name in self._modules or (file and self._is_beside(name, file)):
                del sys.modules[name]
        former = present_problem_paths()
        sys.path[:] = [path for path in sys.path if path not in former]
        self._modules.clear()
        importlib.invalidate_caches()
        linecache.checkcache()

    def _is_beside(self, name: str, file: str) -> bool:
        """Whether this is the file that `import name` finds in one of the problem's folders."""
        stem = Path(file).parent if Path(file).name == "__init__.py" else Path(file).with_suffix("")
        return name != "__main__" and any(
            stem == folder.joinpath(*name.split(".")) for folder in self._folders
        )


def _users_source(name: str) -> str | None:
    """A module's file or, for a folder without an __init__.py, where that would be."""
    module = sys.modules.get(name)
    if type(module) is not types.ModuleType:
        return None
    file = vars(module).get("__file__")
    if file is None and (folders := getattr(vars(module).get("__path__"), "_path", None)):
        file = f"{folders[0]}/__init__.py"
    return file if isinstance(file, str) and file.endswith(".py") and is_users(file) else None


fresh_imports = _Importer().fresh_imports
