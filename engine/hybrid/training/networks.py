"""The nets in PyTorch, and their export. Only a training process imports this."""

import io
import warnings

import numpy as np
import torch
from torch import Tensor, nn

from engine.hybrid.runtime import Runner
from engine.hybrid.training.training_set import INPUT, OUTPUT, Loss, TrainingSet

RIDGE = 3.0
"""Worth about three rows: enough to settle weekdays that add up to a constant."""


class Recurrent(nn.Module):
    """Two layers, the second half as wide, and a linear output from the last step."""

    def __init__(self, cell: str, inputs: int, units: int) -> None:
        super().__init__()
        layer, both_ways = nn.GRU if cell == "gru" else nn.LSTM, cell == "bilstm"
        self.half_units, ways = max(units // 2, 1), 1 + both_ways
        self.first = layer(inputs, units, batch_first=True, bidirectional=both_ways)
        self.second = layer(ways * units, self.half_units, batch_first=True, bidirectional=both_ways)
        self.output = nn.Linear(ways * self.half_units, 1)

    def forward(self, x: Tensor) -> Tensor:
        steps = self.second(self.first(x)[0])[0]
        if not self.second.bidirectional:
            return self.output(steps[:, -1])
        # The backward pass has seen the whole window only when it reaches the first step.
        return self.output(torch.cat([steps[:, -1, : self.half_units], steps[:, 0, self.half_units :]], 1))


class SkipConnected(nn.Module):
    """A net plus a fixed linear path around it, from least squares. The net learns what that leaves.

    Recurrent units saturate, so alone they cannot follow volatility past the highest level in training.
    """

    def __init__(self, net: Recurrent, x: Tensor, y: Tensor, loss: Loss) -> None:
        super().__init__()
        self.net, summary = net, self._summary(x).double()
        centred = summary - summary.mean(0)
        ridge = RIDGE * torch.eye(summary.shape[1])
        slopes = torch.linalg.solve(centred.T @ centred + ridge, centred.T @ y.double())
        self.slopes = nn.Buffer(slopes.float()[:, None])
        nn.init.zeros_(net.output.weight)
        nn.init.constant_(net.output.bias, loss.level((y - summary @ slopes).numpy()))

    @staticmethod
    def _summary(x: Tensor) -> Tensor:
        """The last step, and the first input's means over a week and over the window."""
        return torch.cat([x[:, -1], x[:, -5:, :1].mean(1), x[:, :, :1].mean(1)], 1)

    def forward(self, x: Tensor) -> Tensor:
        return self.net(x) + self._summary(x) @ self.slopes


def new_net(training_set: TrainingSet, x: Tensor, y: Tensor, units: int) -> nn.Module:
    """`x` and `y` are the training rows."""
    inputs = x.shape[-1]
    if training_set.cell != "dense":
        net = Recurrent(training_set.cell, inputs, units)
        return SkipConnected(net, x, y, training_set.loss) if training_set.skip_connection else net
    # It starts as the mean, so that with nothing to learn the best epoch adds no noise.
    output = nn.Linear(units, 1)
    nn.init.zeros_(output.weight)
    nn.init.zeros_(output.bias)
    return nn.Sequential(nn.Linear(inputs, units), nn.Sigmoid(), output)


def exported(net: nn.Module, x: Tensor) -> tuple[bytes, float]:
    """The net as ONNX, and how far that is from PyTorch at several batch sizes."""
    stream, free = io.BytesIO(), {0: "rows"}
    with warnings.catch_warnings(), torch.no_grad():
        warnings.simplefilter("ignore")
        # The tracing exporter takes 0.05 s. The newer one takes 10 s, and writes local paths into the file.
        torch.onnx.export(
            net,
            (x[:2],),
            stream,  # type: ignore[arg-type]
            input_names=[INPUT],
            output_names=[OUTPUT],
            dynamic_axes={INPUT: free, OUTPUT: free},
            opset_version=17,
            dynamo=False,
        )
        runner = Runner(stream.getvalue())
        gaps = [
            np.abs(runner(x[-size:].numpy()) - net(x[-size:]).numpy()[:, 0]).max() for size in (1, 7, 200)
        ]
    return stream.getvalue(), float(max(gaps))
