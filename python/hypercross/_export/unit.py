"""An FMI 2.0 unit: a description in XML, the sources, and a binary if there is a C compiler."""

import hashlib
import io
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import uuid
import zipfile
from collections.abc import Mapping
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from .. import _core
from .._display.diagnostics import Diagnostic
from .._display.listing import printable
from .._display.warning import warn
from .interface import Interface, distinct, quoted
from .source import template

# The standard's name for each system, and the suffix of a library there.
_SYSTEMS = {"win32": ("win", "dll"), "darwin": ("darwin", "dylib")}
_COMPILERS = ("cc", "gcc", "clang", "cl")
_QUOTED_CHARACTERS = 500  # Of the complaint of a compiler that fails.


def unit_bytes(interface: Interface, source: bytes, header: bytes) -> bytes:
    name = interface.name
    guid = f"{{{uuid.UUID(bytes=hashlib.sha256(source + header).digest()[:16])}}}"
    sources = {f"{name}.c": source, f"{name}.h": header, f"{name}_fmu.c": _wrapper(interface, guid)}
    files = {"modelDescription.xml": _description(interface, guid)}
    files |= {f"sources/{file}": content for file, content in sources.items()}
    if compiler := _compiler():
        system, suffix = _SYSTEMS.get(sys.platform, ("linux", "so"))
        library, bits = f"{name}.{suffix}", 64 if sys.maxsize > 2**32 else 32
        files[f"binaries/{system}{bits}/{library}"] = _compiled(compiler, sources, library)
    else:
        warn(Diagnostic("no_compiler"))
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for file, content in files.items():
            entry = zipfile.ZipInfo(file)  # It has no date, so one model gives one unit.
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def _wrapper(interface: Interface, guid: str) -> bytes:
    starts = ",\n  ".join(repr(float(each.start)) for each in interface.inputs)
    constants = (
        f"#define INPUTS {len(interface.inputs)}\n#define OUTPUTS {len(interface.outputs)}\n"
        f'#define GUID "{guid}"\n\nstatic const double starts[INPUTS] = {{\n  {starts}}};'
    )
    code = template("unit.c").replace("MODEL_", f"{interface.name}_")
    return code.replace("/* @constants */", constants).encode()


def _description(interface: Interface, guid: str) -> bytes:
    name, inputs, outputs = interface.name, interface.inputs, interface.outputs
    root = Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=name,
        guid=guid,
        description=f"A function of the inputs, with no state. {interface.beyond}",
        generationTool=f"hypercross {_core.version}",
        variableNamingConvention="flat",
        numberOfEventIndicators="0",
    )
    abilities = {
        "modelIdentifier": name,
        "canGetAndSetFMUstate": "true",
        "canSerializeFMUstate": "true",
        "providesDirectionalDerivative": str(interface.has_gradient).lower(),
    }
    for kind, own in [
        ("ModelExchange", "completedIntegratorStepNotNeeded"),
        ("CoSimulation", "canHandleVariableCommunicationStepSize"),
    ]:
        listed = SubElement(SubElement(root, kind, abilities | {own: "true"}), "SourceFiles")
        for file in (f"{name}.c", f"{name}_fmu.c"):
            SubElement(listed, "File", name=file)

    variables = SubElement(root, "ModelVariables")
    # Tools keep the name "time" for their own clock.
    names = distinct((printable(each.name) for each in inputs + outputs), reserved=["time"])
    for number, each in enumerate(inputs + outputs):
        labels = "".join(f"; {n} is {quoted(label)}" for n, label in enumerate(each.labels))
        variable = SubElement(
            variables,
            "ScalarVariable",
            name=names[number],
            valueReference=str(number),
            description=each.note + labels,
            causality="input" if number < len(inputs) else "output",
            variability="discrete" if each.labels else "continuous",
        )
        real = SubElement(variable, "Real")
        if number < len(inputs):
            real.set("start", repr(each.start))
        if each.limits:
            real.attrib.update(min=repr(each.limits[0]), max=repr(each.limits[1]))

    structure = SubElement(root, "ModelStructure")
    for part in ("Outputs", "InitialUnknowns"):
        unknowns = SubElement(structure, part)
        for k in range(len(outputs)):  # With no list of dependencies, each depends on every input.
            SubElement(unknowns, "Unknown", index=str(len(inputs) + k + 1))
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, "unicode")}\n'.encode()


def _compiler() -> list[str]:
    """The words of the command that CC names, or else of the first usual one. Empty if none."""
    given = os.environ.get("CC", "").strip()
    if not given:
        return [os.path.abspath(path) for path in map(shutil.which, _COMPILERS) if path][:1]
    program, *options = [given] if shutil.which(given) else shlex.split(given)
    if not (path := shutil.which(program)):
        raise ValueError(f"the variable CC names the compiler {program!r}, which was not found")
    return [os.path.abspath(path), *options]


def _compiled(compiler: list[str], sources: Mapping[str, bytes], library: str) -> bytes:
    units = [file for file in sources if file.endswith(".c")]
    if Path(compiler[0]).stem.lower() in ("cl", "clang-cl"):
        options = ["/nologo", "/O2", "/LD", *units, f"/Fe{library}"]
    else:
        options = ["-std=c99", "-O2", "-ffp-contract=off", "-fvisibility=hidden", "-shared", *units]
        options += ["-o", library, *([] if sys.platform == "win32" else ["-fPIC", "-lm"])]
    with tempfile.TemporaryDirectory() as folder:
        for file, content in sources.items():
            Path(folder, file).write_bytes(content)
        done = subprocess.run(
            [*compiler, *options], cwd=folder, capture_output=True, text=True, errors="replace"
        )
        if done.returncode or not Path(folder, library).exists():
            said = (done.stderr + done.stdout).strip()[:_QUOTED_CHARACTERS] or "it gave no reason"
            raise ValueError(
                f"{compiler[0]} could not build the unit's binary: {said}; "
                "name another C compiler in the variable CC"
            )
        return Path(folder, library).read_bytes()
