"""Checking an ONNX file, and running it. A file may come from anyone, so it is looked through first."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib import machinery, util
from pathlib import Path
from typing import Any

import numpy as np

from engine.host.optional import why_no_nets
from engine.message import msg
from engine.report import Floats, InputError, listing

MOST_BYTES, MOST_INPUT_VALUES, ROWS_AT_ONCE, MOST_SECONDS = 100 * 2**20, 200, 2048, 30
_STANDARD = {"", "ai.onnx", "ai.onnx.ml"}
_TYPES = {"tensor(float)": np.float32, "tensor(double)": np.float64, "tensor(float16)": np.float16}
_DAMAGED = msg("This is no ONNX net, or it is damaged. Ask for a new copy.")


@dataclass(frozen=True)
class Port:
    """One input of a net: for each row, `values` numbers, or a sequence of that many at each step."""

    name: str
    values: int
    rank: int
    steps: int | None
    """Of a sequence; None if it takes any length."""
    rows: int | None
    """How many rows it must be given at once; None if any number."""
    kind: Any


def read_onnx(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            content = stream.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(msg("{strerror}. Check its name and folder.", strerror=error.strerror)) from None
    if len(content) > MOST_BYTES:
        raise InputError(msg("It is over {most_bytes} MB. Use a smaller net.", most_bytes=MOST_BYTES >> 20))
    return content


def _onnxruntime() -> Any:
    """Imported when a net is first run, so that all else works where it is missing."""
    if reason := why_no_nets():
        raise InputError(reason)
    try:
        import onnxruntime
    except ImportError as error:
        raise InputError(
            msg("Neural nets are off: onnxruntime failed to load ({error}). Reinstall it.", error=error)
        ) from None
    return onnxruntime


@cache
def _model_class() -> Any:
    """The format's definition alone. Importing all of `onnx` holds the GIL for a second, and freezes the window."""
    package: Any = util.find_spec("onnx")
    spec: Any = machinery.PathFinder.find_spec("onnx_ml_pb2", package.submodule_search_locations)
    spec.loader.exec_module(module := util.module_from_spec(spec))
    return module.ModelProto


def with_metadata(content: bytes, key: str, text: str) -> bytes:
    model = _model_class().FromString(content)
    del model.metadata_props[:]
    model.metadata_props.add(key=key, value=text)
    return bytes(model.SerializeToString())


def _parts(message: Any) -> Iterator[Any]:
    """Everything in the file, however deep: tensors and operators also sit in attributes and subgraphs."""
    yield message
    for field, value in message.ListFields():
        if field.message_type is not None:
            for inner in [value] if hasattr(value, "ListFields") else value:
                yield from _parts(inner)


def _looked_through(content: bytes) -> Any:
    model = _model_class()()
    try:
        model.ParseFromString(content)
    except Exception:
        raise InputError(_DAMAGED) from None
    parts, own = list(_parts(model)), {(function.domain, function.name) for function in model.functions}
    if any(p.DESCRIPTOR.name == "TensorProto" and (p.external_data or p.data_location) for p in parts):
        raise InputError(msg("Its weights are in other files. Ask for it to be exported as one file."))
    nodes = (part for part in parts if part.DESCRIPTOR.name == "NodeProto")
    if custom := {n.op_type for n in nodes if n.domain not in _STANDARD and (n.domain, n.op_type) not in own}:
        names = listing(sorted(f"'{str(name)[:40]}'" for name in custom), most=3)
        raise InputError(
            msg("It uses custom operators ({names}). Ask for a net with standard ones only.", names=names)
        )
    return model


def _port(given: Any) -> Port:
    sizes = [size if isinstance(size, int) and size > 0 else None for size in given.shape]
    values = 1 if len(sizes) == 1 else sizes[-1] if sizes else None
    if given.type not in _TYPES or len(sizes) > 3 or not values or values > MOST_INPUT_VALUES:
        shape = " x ".join(str(size or "any") for size in sizes) or "none"
        raise InputError(
            msg(
                "Its input '{name}' has the shape {shape}, of {type}. Volsheet can feed decimal numbers as "
                "rows x values, or as rows x steps x values, with up to {most_input_values} values.",
                name=given.name[:40],
                shape=shape,
                type=given.type,
                most_input_values=MOST_INPUT_VALUES,
            )
        )
    return Port(
        given.name, values, len(sizes), sizes[1] if len(sizes) == 3 else 1, sizes[0], _TYPES[given.type]
    )


class Runner:
    """Gives one number for each row of its inputs."""

    def __init__(self, content: bytes) -> None:
        self._library = onnxruntime = _onnxruntime()
        model, settings = _looked_through(content), onnxruntime.SessionOptions()
        settings.intra_op_num_threads, settings.log_severity_level = 1, 4
        # Otherwise it guesses, and could read the bytes as a format that was not looked through.
        settings.add_session_config_entry("session.load_model_format", "ONNX")
        try:
            self.session = onnxruntime.InferenceSession(
                content, settings, ["CPUExecutionProvider"], enable_fallback=False
            )
            inputs, self.output = self.session.get_inputs(), self.session.get_outputs()[0]
            self.metadata = {entry.key: entry.value for entry in model.metadata_props}
            self.ports = [_port(given) for given in inputs]
        except InputError:
            raise
        except Exception:
            raise InputError(
                msg("{damaged} A net from very new software may need a newer Volsheet.", damaged=_DAMAGED)
            ) from None
        if not self.ports:
            raise InputError(msg("It has no inputs, so it cannot forecast from data. Ask for another net."))
        if max(port.rows or 1 for port in self.ports) * max(port.steps or 1 for port in self.ports) > 100_000:
            raise InputError(msg("Its inputs are too large. Ask for a net that takes one row at a time."))
        self(*(np.zeros((2, port.steps or 12, port.values)) for port in self.ports))

    @property
    def input_names(self) -> tuple[str, ...]:
        """One for each number that a row needs."""
        return tuple(
            port.name + f" {i + 1}" * (port.values > 1) for port in self.ports for i in range(port.values)
        )

    def __call__(self, *inputs: Any) -> Floats:
        fixed, count = max(port.rows or 0 for port in self.ports), len(inputs[0])
        size, pieces = fixed or ROWS_AT_ONCE, [np.zeros(0)]
        for start in range(0, count, size):
            # A net with a fixed batch gets its last one filled up with the last row.
            rows = np.arange(start, start + size if fixed else min(start + size, count)).clip(max=count - 1)
            pieces.append(self._run([values[rows] for values in inputs]))
        return np.concatenate(pieces)[:count]

    def _run(self, inputs: list[Any]) -> Floats:
        count, options = len(inputs[0]), self._library.RunOptions()
        options.log_severity_level = 4
        with np.errstate(over="ignore"):
            feeds = {
                port.name: x.astype(port.kind).reshape([(count,), (count, -1), x.shape][port.rank - 1])
                for port, x in zip(self.ports, inputs, strict=True)
            }
        # ONNX has loops, and so a net may never end.
        alarm = threading.Timer(MOST_SECONDS, setattr, (options, "terminate", True))
        alarm.start()
        try:
            found = np.asarray(self.session.run([self.output.name], feeds, options)[0], dtype=np.float64)
        except Exception:
            raise InputError(
                msg("It fails, or takes too long, on inputs of its own shape. Ask for another net.")
            ) from None
        finally:
            alarm.cancel()
        if found.size != count:
            raise InputError(
                msg(
                    "Its output has the shape {shape} for {count} rows, and a forecast is one number a row. Ask "
                    "for a net with one output.",
                    shape=" x ".join(map(str, found.shape)) or msg("none"),
                    count=count,
                )
            )
        return found.ravel()
