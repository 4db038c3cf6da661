"""The cache, the fallback and the notice, tried on a copy of the compiler with one small kernel."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import TEXTBOOK, run_python

import skvemd
from skvemd import __main__ as command

SOURCE = Path(skvemd.__file__).parent
FILES = {
    "__init__.py": "",
    "limits.py": "OFFSET = 100",
    "steps.py": '''
from typing import NamedTuple
from skvemd import limits
from skvemd._compiler.jit import inlined, step
from skvemd._compiler.simd import load, sum_lanes

class Work(NamedTuple):
    first: object
    second: object

@inlined
def unpacked(work):
    first, second = work
    return first[0]

@step
def total(work, k):
    """Add up."""
    return 2 * sum_lanes(load(work.first, k)) + limits.OFFSET
''',
    "toy.py": """
from skvemd._compiler.jit import kernel
from skvemd.steps import total, unpacked

@kernel
def run(work, k):
    return total(work, k) + unpacked(work)
""",
}
CALL = """
import warnings, numba, numpy
from numba.core import event
{before}
with warnings.catch_warnings(record=True) as caught, event.install_recorder("numba:compile") as r:
    warnings.simplefilter("always")
    from skvemd.steps import Work
    from skvemd.toy import run
    work = Work(first=numpy.ones(9), second=numpy.zeros(9))
    results = {{run(work, k) for k in {indices}}}
compiled = any(e.data["dispatcher"].__name__ == "run" for _, e in r.buffer)
print(*results, "compiled" if compiled else "loaded", len(caught))
"""
# Starting numba takes several times as long as a call. So each call runs in a fork of a process
# that has started numba, but has never seen skvemd. A line of JSON goes each way.
FORKS = """
import contextlib, gc, io, json, os, sys, traceback, numba
gc.disable()
numba.njit(lambda: 0)()
for line in sys.stdin:
    if child := os.fork():
        if os.waitpid(child, 0)[1]:
            print(json.dumps([False, "The process died."]), flush=True)
        continue
    code, folder, environment = json.loads(line)
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        try:
            os.chdir(folder)
            os.environ.update(environment)
            numba.config.reload_config()
            exec(code, {})
            answer = [True, printed.getvalue()]
        except BaseException:
            answer = [False, traceback.format_exc()]
    print(json.dumps(answer), flush=True)
    os._exit(0)
"""


def job(folder, before="", indices="[0]", **environment):
    """Return the code of a call, its folder and its environment."""
    environment = {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": str(folder / "home")} | environment
    return CALL.format(before=before, indices=indices), str(folder), environment


def call_in_new_python(*arguments, **options):
    """Return the result, whether it took a compile, and the number of warnings."""
    code, folder, environment = job(*arguments, **options)
    return run_python("-B", "-c", code, cwd=folder, **environment).strip()


@pytest.fixture(scope="module")
def call():
    """Do as `call_in_new_python`, in a fork where there are forks."""
    if sys.platform != "linux":
        yield call_in_new_python
        return
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-B", "-c", FORKS], **pipes) as parent:

        def call_in_fork(*arguments, **options):
            print(json.dumps(job(*arguments, **options)), file=parent.stdin, flush=True)
            has_passed, text = json.loads(parent.stdout.readline())
            assert has_passed, text
            return text.strip()

        yield call_in_fork


def replace(path, old, new):
    """Change a file's text, but neither its size nor its times."""
    text, times = path.read_text(), path.stat()
    assert old in text
    path.write_text(text.replace(old, new))
    os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))
    assert path.stat().st_size == times.st_size


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    package = tmp_path_factory.mktemp("original") / "skvemd"
    no_caches = shutil.ignore_patterns("__pycache__")
    shutil.copytree(SOURCE / "_compiler", package / "_compiler", ignore=no_caches)
    shutil.copy(SOURCE / "_types.py", package)
    for name, text in FILES.items():
        (package / name).write_text(text)
    assert call_in_new_python(package.parent) == "117.0 compiled 0"
    return package


@pytest.fixture
def copy(original, tmp_path):
    """An install with a warm cache, in a new place and with new times."""
    shutil.copytree(original, tmp_path / "skvemd", copy_function=shutil.copyfile)
    return tmp_path


def test_a_copy_keeps_its_cache_even_with_a_new_docstring(call, copy):
    replace(copy / "skvemd/steps.py", "Add up.", "Sum up.")
    assert call(copy) == "117.0 loaded 0"


@pytest.mark.parametrize(
    ("file", "old", "new", "result"),
    [
        ("steps.py", "2 * sum", "3 * sum", 125.0),
        ("limits.py", "100", "200", 217.0),
        ("steps.py", "first: object\n    second", "second: object\n    first", 116.0),
    ],
)
def test_no_change_runs_stale_code(call, copy, file, old, new, result):
    replace(copy / "skvemd" / file, old, new)
    assert call(copy) == f"{result} compiled 0"


def test_bounds_checks_have_a_cache_of_their_own(call, copy):
    with pytest.raises(AssertionError, match="IndexError: index is out of bounds"):
        call(copy, indices="[2]", NUMBA_BOUNDSCHECK="1")
    assert call(copy) == "117.0 loaded 0"


def test_a_damaged_cache_is_replaced(call, copy):
    for file in (copy / "skvemd/__pycache__").iterdir():
        file.write_bytes(file.read_bytes()[:40])
    assert [call(copy), call(copy)] == ["117.0 compiled 0", "117.0 loaded 0"]


def test_the_users_folder_stands_in_for_the_packages(call, copy):
    """A file stands where the folder would go, which stops even the superuser."""
    shutil.rmtree(copy / "skvemd/__pycache__")
    (copy / "skvemd/__pycache__").touch()
    assert [call(copy), call(copy)] == ["117.0 compiled 0", "117.0 loaded 0"]


FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))\n"
NO_LIBRARY = "del numba.core.codegen.JITCodeLibrary\n"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
@pytest.mark.parametrize(("flaw", "n_warnings"), [("", 0), (NO_LIBRARY, 1)])
def test_a_full_disk_fails_no_call(call, copy, flaw, n_warnings):
    found = call(copy, FULL_DISK + flaw, NUMBA_CACHE_DIR=str(copy / "empty"))
    assert found == f"117.0 compiled {n_warnings}"
    assert not list((copy / "empty").rglob("*.nbc"))


@pytest.mark.parametrize(
    "flaw",
    [
        "del numba.core.compiler.CompileResult._rebuild",
        "del numba.core.caching.IndexDataCacheFile",
        "numba.core.cpu.CPUContext.get_abi_sizeof = lambda *_: 'eight'",  # fails in lowering
    ],
)
def test_failing_shortcuts_cost_one_warning(call, copy, flaw):
    shutil.rmtree(copy / "skvemd/__pycache__")
    assert call(copy, flaw, indices="[0, numpy.int32(0)]") == "117.0 compiled 1"


def test_without_the_jit_no_private_name_is_needed(call, copy):
    assert call(copy, NO_LIBRARY, NUMBA_DISABLE_JIT="1") == "117.0 loaded 0"


def test_the_public_way_gives_the_same_imfs(x, tmp_path):
    """It compiles for the plainest processor, so as to try that code too."""
    plain = {"NUMBA_CPU_NAME": "generic"}
    np.save(tmp_path / "x.npy", x)
    code = f"""
import gc; gc.disable()  # collecting only slows the compiler down
import warnings, numba, numpy
{NO_LIBRARY}
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    import skvemd
    numpy.save("imfs.npy", skvemd.vemd(numpy.load("x.npy"), n_imfs=2, **{TEXTBOOK}).imfs)
print(*(warning.message for warning in caught), sep="\\n")
"""
    (warning,) = run_python("-c", code, cwd=tmp_path, **plain).splitlines()
    assert "JITCodeLibrary" in warning
    expected = skvemd.vemd(x, n_imfs=2, **TEXTBOOK).imfs
    np.testing.assert_allclose(np.load(tmp_path / "imfs.npy"), expected, rtol=0, atol=1e-9)


def test_a_big_endian_machine_is_refused(call, copy):
    with pytest.raises(AssertionError, match="ImportError: skvemd needs a little-endian"):
        call(copy, "import sys; sys.byteorder = 'big'")


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize(
    ("where", "indices", "n_notices"),
    [
        ("terminal", "[numpy.int32(0), numpy.int8(0)]", 1),
        ("terminal", "[0]", 0),  # which is cached
        ("notebook", "[numpy.int32(0)]", 1),
        ("log", "[numpy.int32(0)]", 0),
    ],
)
def test_a_person_is_told_of_compiling_once(call, copy, where, indices, n_notices):
    if where == "terminal":
        reader, writer = os.openpty()
        stderr = os.ttyname(writer)
    else:
        stderr = str(copy / "log")
        writer = os.open(stderr, os.O_CREAT | os.O_WRONLY | os.O_APPEND)
        reader = os.open(stderr, os.O_RDONLY)
    before = f"import os, sys; os.dup2(os.open({stderr!r}, os.O_WRONLY | os.O_NOCTTY), 2)"
    call(copy, before + "; sys.modules['ipykernel'] = sys" * (where == "notebook"), indices)
    os.write(writer, b"end")
    text = b""
    while not text.endswith(b"end"):
        text += os.read(reader, 4096)
    os.close(reader)
    os.close(writer)
    assert text.count(b"skvemd is compiling") == n_notices


def test_the_command_leaves_no_kernel_to_compile():
    code = """
import gc, runpy
from skvemd._compiler.jit import _Kernel
runpy.run_module("skvemd", run_name="__main__")
kernels = [each for each in gc.get_objects() if type(each) is _Kernel]
print([kernel.__name__ for kernel in kernels if not kernel.signatures])
print(*(kernel.__name__ for kernel in kernels))
"""
    *progress, folder, unused, names = run_python("-c", code).splitlines()
    assert len(progress) == len(command.first_calls())
    assert unused == "[]"
    files = Path(folder.partition(" cached in ")[2]).glob("*.nbc")
    assert {file.name.partition("-")[0] for file in files} >= set(names.split()) > {"forecast"}


def test_the_command_fails_if_it_can_keep_nothing(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "file"))
    monkeypatch.setattr("sys.argv", ["skvemd"])
    with pytest.raises(SystemExit, match="Set NUMBA_CACHE_DIR to a writable folder"):
        command.main()
