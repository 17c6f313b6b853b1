"""Compiling a user's Fortran into a library, and the runtime that it is linked against."""

import functools
import json
import re
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from sqgpc.errors import InputError
from sqgpc.problem.fortran.interface import Interface, read_interface, uses_intrinsic_generator
from sqgpc.problem.fortran.source_files import SourceFile
from sqgpc.problem.fortran.toolchain import cached, run_tool

_RUNTIME = Path(__file__).with_name("runtime")
_ENTRY = _RUNTIME / "entry.c"
_RUNTIME_NAME = "libsqgpc-fortran.so"
_FLAGS = (
    *("-c", "-g", "-O2", "-fPIC", "-ffunction-sections", "-fdiagnostics-color=never"),
    # A failure is placed by its frames, so each line keeps code of its own.
    *("-fno-optimize-sibling-calls", "-fno-crossjumping", "-fno-tree-tail-merge"),
    "-ffp-contract=off",  # The same digits on every processor.
    *("-fdefault-real-8", "-fdefault-double-8", "-freal-4-real-8"),
    *("-std=legacy", "-fdollar-ok", "-fallow-invalid-boz", "-Wintrinsic-shadow", "-Wreturn-type"),
    *("-fwrapv", "-fno-range-check"),  # Generators count on integers that overflow.
    "-fno-frontend-optimize",  # It would draw once for URAN(D) + URAN(D).
    *("-fno-aggressive-loop-optimizations", "-funconstrained-commons"),  # For DIMENSION A(1).
    *("-ffixed-line-length-none", "-ffree-line-length-none", "-fmax-errors=5"),
)
# In a dump of trees: an allocatable, a pointer or a derived type that outlives its call.
_SAVED_OBJECT = re.compile(r"^ *static (?:struct \S+|\S+ \*(?: restrict)?) [a-z]\w*(?: =|;)", re.M)
_UNSET = re.compile(r"Warning: '([a-z]\w*)' (is|may be) used uninitialized")
_NO_VALUE = re.compile(r"Return value (?:'(\w+)' )?of function 'uf' .*not set")
_DIRECTIVE = re.compile(r"^#\s*(?:if|define|include)", re.MULTILINE)
_SHADOWED = re.compile(r"'(\w+)' declared at \(1\) is also the name of an intrinsic")
_UNEVEN = re.compile(r"Named COMMON block '(\w+)' at \(1\) shall be of the same size")


@dataclass(frozen=True)
class Built:
    image: bytes
    interface: Interface
    uneven_commons: list[str]


@functools.cache
def runtime_image() -> bytes:
    def build(folder: Path) -> bytes:
        files = [str(path) for path in sorted(_RUNTIME.glob("*.c")) if path != _ENTRY]
        flags = ("-shared", "-fPIC", "-O2", "-fvisibility=hidden", "-pthread")
        run_tool(folder, "gfortran", *flags, f"-Wl,-soname,{_RUNTIME_NAME}", *files, "-o", "made")
        return (folder / "made").read_bytes()

    return cached("runtime", build)


def build_library(files: list[SourceFile]) -> Built:
    inputs = [(file.name, file.text, file.is_fixed_form, file.is_included) for file in files]
    header, _, image = cached(inputs, lambda folder: _build(folder, files)).partition(b"\n")
    interface, uneven = json.loads(header)
    return Built(image, Interface(**interface), uneven)


def _build(folder: Path, files: list[SourceFile]) -> bytes:
    objects, warnings = _compile(folder, files)
    if shadowed := set(_SHADOWED.findall(warnings)):
        # gfortran would call its own RAND, RAN or GAMMA, which the author's compiler did not have.
        objects, warnings = _compile(folder, [file.renamed(shadowed) for file in files])
    interface = read_interface(
        "\n".join(file.statements for file in files),
        run_tool(folder, "nm", *objects),
        "\n".join(path.read_text(errors="replace") for path in sorted(folder.glob("*.tree"))),
    )
    library = _link(folder, objects, interface)
    is_seeded = uses_intrinsic_generator(run_tool(folder, "nm", "-D", library.name))
    interface = replace(interface, is_seeded=is_seeded)
    header = json.dumps([asdict(interface), sorted(set(_UNEVEN.findall(warnings)))])
    return header.encode() + b"\n" + library.read_bytes()


def _compile(folder: Path, files: list[SourceFile]) -> tuple[list[str], str]:
    """The object files, and the warnings."""
    for file in files:
        (folder / file.name).write_text(file.text, encoding="utf-8", errors="replace")
    units = {f"{k}.o": file for k, file in enumerate(files) if not file.is_included}
    warnings = "".join(_compile_file(folder, file, output) for output, file in units.items())
    return list(units), warnings


def _compile_file(folder: Path, file: SourceFile, output: str) -> str:
    """All locals are saved, as in 1988, unless that would change what a modern one means."""
    language = "f77" if file.is_fixed_form else "f95"
    command = ["gfortran", *_FLAGS, f"-fdebug-prefix-map={folder}=.", "-o", output]
    command += ["-fd-lines-as-comments"] * file.is_fixed_form
    command += ["-x", language + "-cpp-input" * bool(_DIRECTIVE.search(file.text))]
    command.append(file.name if file.name[0].isalnum() else f"./{file.name}")
    tree = folder / f"{output}.tree"

    def translate(*flags: str) -> tuple[str, int]:
        try:
            said = run_tool(folder, *command, f"-fdump-tree-original={tree.name}", *flags)
        except InputError:
            run_tool(folder, *command, "-w", *flags)  # Its errors, with no warning between.
            raise
        trees = tree.read_text(errors="replace") if tree.exists() else ""
        return said, len(_SAVED_OBJECT.findall(trees))

    warnings, saved = translate("-fno-automatic", "-finit-local-zero")
    if no_value := _NO_VALUE.search(warnings):
        result = (no_value[1] or "uf").upper()
        raise InputError(f"{file.name}: UF never sets its value; end it with {result} = the cost")
    if saved:
        unset, saved_by_author = translate("-Wuninitialized", "-Wmaybe-uninitialized")
        if saved == saved_by_author:
            translate("-fno-automatic", "-finit-local-zero")
        else:
            _refuse_unsaved(file, unset)
            translate("-finit-local-zero")
    run_tool(folder, "objcopy", "--localize-symbol=main", output)  # That of a test driver.
    return warnings


def _refuse_unsaved(file: SourceFile, warnings: str) -> None:
    """A generator that lost its seed at each call would pass for a model with no noise."""
    holds_observation = re.search(r"/\s*omeg\s*/", file.statements, re.IGNORECASE)
    for name, verb in _UNSET.findall(warnings):
        if verb == "is" or holds_observation:
            raise InputError(
                f"{file.name} uses {name.upper()} before setting it. Its locals do not keep their "
                "values, as some are ALLOCATABLE or of a derived type; give it SAVE and a value"
            )


def _link(folder: Path, objects: list[str], interface: Interface) -> Path:
    (folder / _RUNTIME_NAME).write_bytes(runtime_image())
    wrapped = re.findall(r" __wrap_(\w+)", run_tool(folder, "nm", "-D", _RUNTIME_NAME))
    exports = filter(None, ["sqgpc_*", interface.uf, interface.ug, "omeg_"])
    (folder / "exports").write_text(f"{{ global: {'; '.join(exports)}; local: *; }};")
    options = [f"--wrap={name}" for name in wrapped]
    options += ["--version-script=exports", "--gc-sections", "-Bsymbolic", "-z,defs", "-z,now"]
    inputs = (*objects, str(_ENTRY), _RUNTIME_NAME)
    run_tool(
        folder, "gfortran", "-shared", "-fPIC", *inputs, f"-Wl,{','.join(options)}", "-o", "made"
    )
    return folder / "made"
