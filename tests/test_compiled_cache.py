"""The cache of compiled kernels, tried on a miniature bnpkit so that little is compiled."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from bnpkit._compiled import caching

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
SOURCES = {
    "constants.py": """
from typing import NamedTuple
import numpy as np
OFFSET = 100
TABLE = np.array([1000.0])
class Pair(NamedTuple):
    first: int
    second: int
""",
    "inner.py": """
from bnpkit import constants
from bnpkit._compiled.compiling import kernel
from bnpkit.constants import TABLE
@kernel
def scaled(x):
    return 2 * x + constants.OFFSET + TABLE[0]
""",
    "outer.py": """
from bnpkit._compiled.compiling import kernel
from bnpkit.inner import scaled
@kernel
def answer(pair):
    return scaled(pair.first)
""",
}
ASK = """
from bnpkit._compiled.compiling import on_compilation
from bnpkit.constants import Pair
from bnpkit.outer import answer
compiled = []
with on_compilation(lambda: compiled.append(1)):
    print(int(answer(Pair(first=1, second=3))), len(compiled) > 0)
"""


class Miniature:
    """bnpkit's real compiling and caching, with one kernel that calls another."""

    def __init__(self, folder):
        self.folder, self.package = folder, folder / "bnpkit"
        self.settings = {}
        (self.package / "_compiled").mkdir(parents=True)
        for name in ("__init__.py", "compiling.py", "caching.py"):
            shutil.copy(ROOT / "bnpkit/_compiled" / name, self.package / "_compiled")
        for name, source in {"__init__.py": "", **SOURCES}.items():
            (self.package / name).write_text(source)

    def edit(self, name, old, new):
        source = (self.package / name).read_text()
        assert old in source
        (self.package / name).write_text(source.replace(old, new))

    def start(self, code=ASK):
        return start(sys.executable, code, self.folder, self.settings)

    def ask(self, before=""):
        """Give the answer of a fresh process, and whether it had to compile."""
        return finish(self.start(before + ASK))

    def files(self, pattern="*.nb[ic]"):
        return sorted(self.folder.rglob(pattern))


def start(python, code, folder, settings):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA_", "PYTHONPATH"))}
    return subprocess.Popen(
        [python, "-B", "-c", code],
        cwd=folder,
        env=inherited | settings,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(process):
    printed, complaints = process.communicate()
    assert (process.returncode, complaints) == (0, "")
    number, compiled = printed.split()
    return int(number), compiled == "True"


@pytest.fixture
def kit(tmp_path):
    return Miniature(tmp_path / "kit")


def test_whatever_went_into_a_kernel_renews_it_and_nothing_else_does(kit):
    assert kit.ask() == (1102, True)
    files = kit.files()
    kit.edit("constants.py", "OFFSET", "UNUSED = 1\nOFFSET")
    kit.edit("inner.py", "@kernel", "# A comment moves the kernel down.\n@kernel")
    assert kit.ask() == (1102, False)
    for name, old, new, expected in [
        ("inner.py", "2 * x", "5 * x", 1105),
        ("constants.py", "= 100\n", "= 200\n", 1205),
        ("constants.py", "1000.0", "2000.0", 2205),
        ("constants.py", "first: int\n    second", "second: int\n    first", 2205),
        ("_compiled/compiling.py", '"numpy"', '"python"', 2205),
    ]:
        kit.edit(name, old, new)
        assert kit.ask() == (expected, True), new
    assert len(kit.files()) <= len(files) + 1  # One more for the other order of fields.


def test_a_process_that_outlives_an_upgrade_does_not_pass_its_code_on(kit):
    upgrade = (
        "import bnpkit.outer, pathlib; inner = pathlib.Path('bnpkit/inner.py')\n"
        "inner.write_text(inner.read_text().replace('2 * x', '5 * x'))"
    )
    assert kit.ask(before=upgrade) == (1102, True)
    assert kit.ask() == (1105, True)


def flip_a_bit(data):
    middle = len(data) // 2
    return data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]


def test_damaged_files_are_replaced(kit):
    kit.ask()
    for pattern, damage in [
        ("*.nbi", lambda data: b""),
        ("*.nbi", lambda data: data[:-20]),
        ("*.nbc", lambda data: b""),
        ("*.nbc", flip_a_bit),
    ]:
        for file in kit.files(pattern):
            file.write_bytes(damage(file.read_bytes()))
        assert kit.ask() == (1102, True)
    assert kit.ask() == (1102, False)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_neither_stops_the_work_nor_revives_old_code(kit):
    kit.ask()
    kit.edit("inner.py", "2 * x", "5 * x")
    # There is room for the new index, but not for the code that it points to.
    room = max(file.stat().st_size for file in kit.files("*.nbi")) + 100
    assert room < min(file.stat().st_size for file in kit.files("*.nbc"))
    full = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room}))"
    assert kit.ask(before=full) == (1105, True)
    assert kit.ask() == (1105, True)
    assert not kit.files("*.tmp*")


def test_processes_that_compile_at_once_each_get_their_own_code(kit):
    asks = [ASK, ASK.replace("first=1", "first=1.5")]
    for _ in range(2):
        assert [finish(each)[0] for each in [kit.start(code) for code in asks]] == [1102, 1103]
    # The worst that a race can do is to leave one's code under the other's name.
    one, other = kit.files("*answer*.nbc")
    other.write_bytes(one.read_bytes())
    assert [finish(kit.start(code))[0] for code in asks] == [1102, 1103]


def test_two_installations_share_a_folder_and_clear_only_their_own_leftovers(kit, tmp_path):
    other, shared = Miniature(tmp_path / "other"), tmp_path / "shared"
    other.edit("inner.py", "2 * x", "5 * x")
    kit.settings = other.settings = {"NUMBA_CACHE_DIR": str(shared)}
    subfolder = caching._storage().locator.get_suitable_cache_subpath
    ours, theirs = (
        shared / subfolder(each / "measures" / "cdfs.py") / "cdfs._gap-9.py311.nbi"
        for each in (kit.package, tmp_path / "release" / "bnpkit")
    )
    for file in (ours, theirs):
        file.parent.mkdir(parents=True)
        file.touch()
    assert [kit.ask(), other.ask()] == [(1102, True), (1105, True)]
    assert [kit.ask(), other.ask()] == [(1102, False), (1105, False)]
    assert theirs.exists() and not ours.parent.exists() and not kit.files()


@pytest.mark.skipif(sys.platform != "linux", reason="sets the user's cache folder as on Linux")
def test_an_installation_that_cannot_be_written_to(kit, tmp_path):
    for folder in (kit.package, kit.package / "_compiled"):
        (folder / "__pycache__").touch()  # Unlike permissions, this stops root too.
    kit.settings = {"XDG_CACHE_HOME": str(tmp_path / "user")}
    assert [kit.ask(), kit.ask()] == [(1102, True), (1102, False)]
    kit.settings = {"XDG_CACHE_HOME": str(kit.package / "__pycache__")}
    assert kit.ask() == (1102, True)


# Each stands for a later numba, whose own code keeps up with the change while bnpkit's does not.
HIDE = """
import builtins, numba
def hide(module, name):
    def guarded(wanted, space=None, local=None, names=(), level=0, real=builtins.__import__):
        if wanted == module and name in names and space["__name__"].startswith("bnpkit"):
            raise ImportError(name)
        return real(wanted, space, local, names, level)
    builtins.__import__ = guarded
def rewrite(owner, old, new):
    import inspect, sys, textwrap
    changed = 0
    for name, method in list(vars(owner).items()):
        if inspect.isfunction(method) and old in (source := inspect.getsource(method)):
            source = textwrap.dedent(source).replace(old, new)
            exec(source.replace("super()", f"super({owner.__name__}, self)"),
                 vars(sys.modules[owner.__module__]), made := {})
            setattr(owner, name, made[name])
            changed += 1
    assert changed
from numba.core import caching, dispatcher
"""
LATER_NUMBAS = {
    "names have gone": """
hide("numba.core.caching", "IndexDataCacheFile")
hide("numba.core.caching", "CompileResultCacheImpl")
hide("numba.core.cpu", "CPUTargetOptions")
""",
    "only saving has gone": 'hide("numba.core.serialize", "dumps")',
    "the attribute is renamed": """
rewrite(dispatcher.Dispatcher, "self._cache.", "self._store.")
def keep(self, name, value):
    object.__setattr__(self, "_store" if name == "_cache" and "numba" in type(value).__module__
                       else name, value)
dispatcher.Dispatcher.__setattr__ = keep
""",
    "a method is renamed": """
rewrite(dispatcher.Dispatcher, "_overload(sig, ", "_code(sig, ")
for owner in (caching.Cache, caching.NullCache):
    owner.load_code, owner.save_code = owner.load_overload, owner.save_overload
""",
    "loading takes another argument": """
rewrite(dispatcher.Dispatcher, "load_overload(sig, ", "load_overload(sig, None, ")
for owner in (caching.Cache, caching.NullCache):
    owner.load_overload = lambda self, sig, _, at, real=owner.load_overload: real(self, sig, at)
""",
    "rebuilding is renamed": """
rewrite(caching.Cache, "_impl.rebuild(", "_impl.restore(")
caching.CompileResultCacheImpl.restore = caching.CompileResultCacheImpl.rebuild
caching.CompileResultCacheImpl.rebuild = None
""",
}


@pytest.mark.parametrize("change", LATER_NUMBAS)
def test_the_public_cache_takes_over_and_does_not_go_stale(kit, change):
    later = HIDE + LATER_NUMBAS[change] + "\n"
    assert kit.ask(later) == (1102, True)
    if change == "rebuilding is renamed":  # That shows only once there is something to rebuild.
        assert kit.ask(later) == (1102, True)
    assert kit.ask(later) == (1102, False)
    assert kit.files("outer.answer_*.nbc")
    kit.edit("inner.py", "2 * x", "5 * x")
    assert kit.ask(later) == (1105, True)


def test_kernels_run_without_numbas_events_options_and_stated_types(kit):
    later = """
hide("numba.core", "event")
from numba.core import cpu
cpu.CPUTargetOptions = type("Options", (), {})
import numpy, bnpkit._compiled.compiling as compiling
assert set(compiling._OPTIONS) == {"nogil", "error_model"}
del compiling.KernelGenerator._numba_type_
rng = compiling.KernelGenerator(numpy.random.SFC64(0))
assert 0 < compiling.kernel(lambda rng: rng.random())(rng) < 1
"""
    assert kit.ask(HIDE + later) == (1102, False)  # It compiles, but gives no notice.


def test_kernels_run_uncompiled(kit):
    kit.settings = {"NUMBA_DISABLE_JIT": "1"}
    assert kit.ask() == (1102, False)


def test_a_table_computed_on_another_processor_keeps_the_stamp():
    def stamp(table):
        space = {"TABLE": table, "__name__": "bnpkit.example"}
        exec("def first(): return TABLE[0]", space)
        return caching.KernelCache(space["first"], None, options="")._stamp()

    sines = np.sin(np.arange(1, 50))
    assert stamp(sines) == stamp(np.nextafter(sines, 2)) != stamp(sines * (1 + 1e-9))


def test_no_kernel_is_stamped_with_an_address_which_would_differ_in_every_process():
    from importlib import import_module

    kernels = [
        value.py_func
        for path in (ROOT / "bnpkit").rglob("*.py")
        if "\n@kernel" in path.read_text(encoding="utf-8")
        for value in vars(
            import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
        ).values()
        if hasattr(value, "py_func")
    ]
    assert len(kernels) > 20 or os.environ.get("NUMBA_DISABLE_JIT")
    assert [each for each in kernels if " at 0x" in caching._ingredients(each)[0]] == []


def test_upgrading_a_wheel_in_place_gives_the_new_numbers(tmp_path):
    """The real package, with the miniature's kernels added, built and installed twice by pip."""
    project, environment = tmp_path / "project", tmp_path / "environment"
    for folder in ("bnpkit", "widgets"):
        shutil.copytree(ROOT / folder, project / folder, ignore=shutil.ignore_patterns("__pyc*"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, project)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", environment], check=True)
    python = environment / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    (packages,) = environment.glob("[Ll]ib/**/site-packages")
    (packages / "borrowed.pth").write_text(str(Path(np.__file__).parents[1]))

    def install(version, sources):
        for name, source in (sources | {"_version.py": f'__version__ = "{version}"'}).items():
            (project / "bnpkit" / name).write_text(source)
        build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel"]
        subprocess.run(build, cwd=project, check=True, capture_output=True)
        (wheel,) = project.glob(f"dist/bnpkit-{version}-*.whl")
        pip = ["install", "-qU", "--no-index", "--no-deps", "--no-compile", str(wheel)]
        code = f"import runpy, sys; sys.argv[1:] = {pip}; runpy.run_module('pip', None, '__main__')"
        installing = start(python, code, tmp_path, {})
        complaints = installing.communicate()[1]
        assert installing.returncode == 0, complaints

    def ask():
        return finish(start(python, ASK, tmp_path, {}))

    install("90.1", SOURCES)
    assert [ask(), ask()] == [(1102, True), (1102, False)]
    files = sorted(packages.rglob("*.nb[ic]"))
    assert len(files) == 4
    for name in (
        "gone/__pycache__/cdfs._gap-9.py311.1.nbc",
        "__pycache__/bnpkit.inner.old-py311.nbi",
    ):
        (packages / "bnpkit" / name).parent.mkdir(parents=True, exist_ok=True)
        (packages / "bnpkit" / name).touch()
    install("90.2", {"inner.py": SOURCES["inner.py"].replace("2 * x", "5 * x")})
    assert [ask(), ask()] == [(1105, True), (1105, False)]
    assert sorted(packages.rglob("*.nb[ic]")) == files
