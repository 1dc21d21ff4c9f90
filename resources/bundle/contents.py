"""What goes into a bundle beyond the imports that PyInstaller can see, and what stays out."""

import re
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path, PurePath

from resources import TRANSLATIONS
from resources.bundle import ROOT

PACKAGES = ("engine", "gui", "resources", "docs")
_UNUSED_MODULES = (
    # Our tests' and tools' packages, and the cluster's, which libraries import if they happen to be there.
    *("arch", "babel", "dask", "distributed", "hypothesis", "IPython", "matplotlib", "mypy", "pytest"),
    *("pip", "scivol", "tkinter", "triton"),
    *("PySide6.QtNetwork", "PySide6.QtTest", "PySide6.QtUiTools"),
    # Parts that libraries import only inside functions that we never call.
    *("pydoc_data", "pygments", "statsmodels.tsa.arima", "statsmodels.tsa.statespace"),
)
_ONLY_FOR_TRAINING = (
    *("torch", "fsspec", "jinja2", "psutil", "setuptools", "sqlite3", "yaml"),
    *(
        "ml_dtypes",
        "onnx.onnx_cpp2py_export",
    ),  # Running a net takes only the format's definition from `onnx`.
)
_UNUSED_FILES = re.compile(
    r"""
    /(lib)?onnxruntime\.(dll|so[.\d]*|[.\d]*dylib)$  # for programs in C: the Python module has its own copy
    | /opengl32sw\.dll$  # the charts use no OpenGL
    | /torch/bin/(?!torch_shm_manager) | /torch/(test|include)/
    | \.(pyi|pxd|pyx|h|hpp|c|cpp|lib|a)$
    """,
    re.VERBOSE,
)


def _our_files() -> Iterator[Path]:
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*")):
        if path.is_file() and "__pycache__" not in path.parts and Path(__file__).parent not in path.parents:
            yield path


def data_files() -> list[tuple[str, str]]:
    """Every file of our packages that is not Python, with its folder in the bundle."""
    return [(str(path), str(path.parent.relative_to(ROOT))) for path in _our_files() if path.suffix != ".py"]


def hidden_imports() -> list[str]:
    """All of the engine and the window, and the parts of SciPy that they name: both load modules on first use."""
    names = {"onnx"}
    for path in _our_files():
        package, *inner = path.relative_to(ROOT).with_suffix("").parts
        if path.suffix == ".py" and package in ("engine", "gui"):
            names.add(".".join([package, *inner]).removesuffix(".__init__"))
            names.update(re.findall(r"\bscipy\.[a-z]+", path.read_text("utf-8")))
    return sorted(names)


def unused_modules(training: bool) -> list[str]:
    return [*_UNUSED_MODULES, *(() if training else _ONLY_FOR_TRAINING)]


def is_used(place: str) -> bool:
    """Whether to keep a file that PyInstaller would put at this place in the bundle."""
    path = PurePath(place)
    if path.parts[0] == "PySide6" and path.suffix == ".qm":
        return path.stem in {f"qtbase_{ours.stem}" for ours in TRANSLATIONS.glob("*.po")}
    return not _UNUSED_FILES.search(f"/{path.as_posix()}")


def licences(modules: Iterable[str]) -> str:
    """The licence of each library that these modules come from. Most ask to be passed on with the code."""
    owners = metadata.packages_distributions()
    texts = []
    for name in sorted({owner for module in modules for owner in owners.get(module.partition(".")[0], ())}):
        library = metadata.distribution(name)
        terms = library.metadata.get_all("License-Expression") or library.metadata.get_all("License") or []
        texts += [f"{'=' * 20} {name} {library.version}", *terms]
        texts += [
            file.read_binary().decode(errors="replace")
            for file in library.files or ()
            if re.match(r"LICEN[CS]E|COPYING|NOTICE|ThirdPartyNotices", file.name)
        ]
    return "\n\n".join(texts)
