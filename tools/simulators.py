"""Compiling Verilog with Icarus or Verilator, and running a cocotb module on it.

The compilers are called directly: make, which cocotb's runner uses, cannot cope with a space in a path.
"""

import os
import shutil
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from ..model.errors import InputError
from .process import TIME_LIMIT, cached, run
from .programs import find_compiler, find_verilator
from .verilog import Verilog

SIMULATORS = ("icarus", "verilator")

_RUNTIME = ("verilated.cpp", "verilated_threads.cpp", "verilated_dpi.cpp", "verilated_vpi.cpp")
# The runtime refers weakly to these functions, which a program need not define. Apple's linker must be told so.
_OPTIONAL_ON_MACOS = ("__Z15vl_time_stamp64v", "__Z13sc_time_stampv", "_vlog_startup_routines")
_GET_ICARUS = {
    "linux": "install your distribution's package, as with `apt install iverilog`",
    "darwin": "install it with `brew install icarus-verilog`",
    "win32": "install it from MSYS2 or the OSS CAD Suite",
}


def find_simulator(name: str | None = None, *, long_run: bool = False) -> str:
    """The simulator to use, or an `InputError` that says how to get it.

    Without a `name` that is Icarus, which starts at once. Verilator takes a `long_run`, and stands in for Icarus.
    """
    if name and name not in SIMULATORS:
        raise InputError(f"there is no simulator {name!r}; choose {' or '.join(SIMULATORS)}")
    by_preference = SIMULATORS[::-1] if long_run else SIMULATORS
    obstacles = []
    for candidate in [name] if name else by_preference:
        try:
            if candidate == "icarus":
                _check_icarus()
            else:
                find_verilator()
                _compiler()
            return candidate
        except InputError as error:
            obstacles.append(str(error))
    raise InputError(obstacles[0] if name else f"there is no simulator, and either will do. {'. '.join(obstacles)}")


def _check_icarus() -> None:
    if not (shutil.which("iverilog") and shutil.which("vvp")):
        raise InputError(f"Icarus Verilog (iverilog) is not on PATH; {_GET_ICARUS.get(sys.platform, 'install it')}")


def _compiler() -> str:
    if not (path := find_compiler()):
        name = os.environ.get("CXX") or "g++"
        raise InputError(f"Verilator needs a C++ compiler, but {name} is not on PATH; install g++ or clang++")
    return path


def verilator(arguments: Sequence[str], folder: Path, *, seconds: float = TIME_LIMIT) -> str:
    """Run Verilator in `folder`, and return what it printed."""
    program = find_verilator()
    return run([*program.command, *arguments], folder, "Verilator", seconds=seconds, environment=program.environment)


def link_flags(library_folder: Path | None = None) -> list[str]:
    """What the linker needs for Verilator's runtime, and to find libraries in a folder when the program starts."""
    flags = []
    if sys.platform == "darwin":
        flags += [f"-Wl,-U,{symbol}" for symbol in _OPTIONAL_ON_MACOS]
    if library_folder:
        # As two words, which GNU's and Apple's linkers both take. With -Wl, a comma in the path would split it.
        flags += [f"-L{library_folder}", "-Xlinker", "-rpath", "-Xlinker", str(library_folder)]
    return flags


def verilate(
    verilog: Verilog,
    main: Path,
    folder: Path,
    *,
    options: Sequence[str] = (),
    flags: Sequence[str] = ("-O1",),
    library_folder: Path | None = None,
    seconds: float = TIME_LIMIT,
) -> Path:
    """Build a program in `folder` from the C++ file `main` and the design, which it knows as `Vtop`.

    `options` go to Verilator and `flags` to the compiler. Verilator's runtime is compiled once and cached.
    """
    program = find_verilator()
    compiler = _compiler()
    includes = ["-I.", f"-I{program.files}", f"-I{program.files / 'vltstd'}"]

    def compile_together(name: str, sources: Sequence[str], *more: str) -> Path:
        """One translation unit, since most of the time goes into Verilator's headers."""
        (folder / f"{name}.cpp").write_text("".join(f'#include "{source}"\n' for source in sources))
        command = [compiler, "-std=c++17", "-w", "-pthread", *includes, f"{name}.cpp", "-o", name, *more]
        run(command, folder, "compiling for Verilator", seconds=seconds)
        return folder / name

    key = ["runtime", program.version, run([compiler, "-v"], folder, "the compiler"), _RUNTIME]
    runtime = cached(key, lambda: compile_together("rt", _RUNTIME, "-c", "-O1").read_bytes())
    (folder / "runtime.o").write_bytes(runtime)

    verilog.save(folder / "core.v")
    shutil.copyfile(main, folder / "main.cpp")
    quiet = ["-Wno-fatal", "-Wno-lint", "-Wno-style", "--no-timing", "--timescale", "1ns/1ps"]
    naming = ["--Mdir", ".", "--prefix", "Vtop", "--top-module", verilog.top]
    verilator(["--cc", *quiet, *naming, *options, "core.v"], folder, seconds=seconds)
    sources = sorted(path.name for path in folder.glob("Vtop*.cpp"))
    return compile_together("simulation", [*sources, "main.cpp"], "runtime.o", *link_flags(library_folder), *flags)


def check_cocotb() -> str:
    """Make sure that cocotb can run, and return the path of Python's shared library, which it loads."""
    if not all(map(find_spec, ("cocotb", "cocotbext", "find_libpython"))):
        remedy = "`pip install cocotb cocotbext-axi`, which needs a C++ compiler where cocotb has no wheel"
        raise InputError(f"simulation needs cocotb; install it with {remedy}")
    from find_libpython import find_libpython

    if not (libpython := os.environ.get("LIBPYTHON_LOC") or find_libpython()):
        raise InputError("cocotb needs Python's shared library (libpython), and this Python has none; install it")
    return libpython


def run_cocotb(verilog: Verilog, module: str, folder: Path, simulator: str, *, seconds: float = TIME_LIMIT) -> str:
    """Run the cocotb tests of a Python module in `folder`, and return the log. They see the design's ports."""
    libpython = check_cocotb()
    from cocotb_tools import config

    build = _build_for_icarus if simulator == "icarus" else _build_for_verilator
    command = build(verilog, folder, seconds)
    environment = {
        "PATH": os.pathsep.join([os.environ.get("PATH", ""), str(config.libs_dir)]),  # where Windows looks for DLLs
        "GPI_USERS": f"{libpython};{config.pygpi_entry_point()}",
        "PYGPI_PYTHON_BIN": sys.executable,
        "PYTHONPATH": os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path),
        "COCOTB_TOPLEVEL": verilog.top,
        "COCOTB_TEST_MODULES": module,
        "COCOTB_TEST_FILTER": "",
        "COCOTB_RESULTS_FILE": "results.xml",
        "COCOTB_LOG_LEVEL": "ERROR",
        "COCOTB_REWRITE_ASSERTION_FILES": "",
        "COCOTB_RESOLVE_X": "zeros",  # for the bus models alone: the trace keeps every X
        "COCOTB_TRUST_INERTIAL_WRITES": str(int(simulator == "verilator")),
    }
    return run(command, folder, "simulation", seconds=seconds, environment=environment)


def _build_for_icarus(verilog: Verilog, folder: Path, seconds: float) -> list[str | Path]:
    from cocotb_tools import config

    (folder / "timescale.v").write_text("`timescale 1ns/1ps\n")  # for a netlist, or a core of release 0.1
    verilog.save(folder / "core.v")
    command = ["iverilog", "-g2005", "-s", verilog.top, "-o", "core.vvp", "timescale.v", "core.v"]
    run(command, folder, "Icarus", seconds=seconds)
    return ["vvp", "-n", "-m", config.lib_entry("vpi", "icarus"), "core.vvp"]


def _build_for_verilator(verilog: Verilog, folder: Path, seconds: float) -> list[str | Path]:
    from cocotb_tools import config

    # cocotb sees only what is public. Making everything so would keep Verilator from optimizing.
    ports = (verilog.clock, verilog.reset, "s_axis_*", "m_axis_*", "framing_error")
    public = "".join(f'public_flat_rw -module "{verilog.top}" -var "{port}"\n' for port in ports)
    (folder / "ports.vlt").write_text("`verilator_config\n" + public)
    program = verilate(
        verilog,
        config.share_dir / "lib" / "verilator" / "verilator.cpp",
        folder,
        # Spelling out each wide operation word by word would double the C++, and a testbench's run is short.
        options=["--vpi", "-fno-expand", "ports.vlt"],
        flags=["-O0", "-lcocotbvpi_verilator"],
        library_folder=config.libs_dir,
        seconds=seconds,
    )
    return [program]
