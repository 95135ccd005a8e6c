"""ecgrisk.beats.waves.network in PyTorch, in a form that learns quickly."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ecgrisk.beats.waves.cuts import LENGTH
from ecgrisk.beats.waves.network import DILATIONS, FILTER_TAPS, SIZE_FLOOR

FILTERS = 24
CHANNELS = 32
_OUTPUTS = 10


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.basis = _gaussian_basis()
        self.mixing = nn.Parameter(0.03 * torch.randn(len(self.basis), FILTERS))
        self.mixing.data += torch.eye(len(self.basis), FILTERS)
        self.scale = nn.BatchNorm1d(2 * (FILTERS + 1), affine=False)
        self.entry = nn.Linear(2 * (FILTERS + 1), CHANNELS)
        # Position is told through smooth functions, which cannot learn single patients' timing.
        self.cosines = torch.cos(
            torch.outer(torch.linspace(0, np.pi, LENGTH // 2), torch.arange(12))
        )
        self.position = nn.Parameter(0.2 * torch.randn(12, CHANNELS))
        self.taps = nn.Parameter(0.05 * torch.randn(len(DILATIONS), 3 * CHANNELS, CHANNELS))
        self.biases = nn.Parameter(torch.zeros(len(DILATIONS), CHANNELS))
        self.exit = nn.Linear(CHANNELS, 2 * _OUTPUTS)
        self.exit.weight.data *= 0.2

    def forward(self, leads: Tensor, shares: Tensor, seen: Tensor) -> Tensor:
        """`leads` holds all examples' leads in rows; `shares` is (examples, rows)."""
        count, half = len(seen), FILTER_TAPS // 2
        windows = functional.pad(leads, (half, half), "replicate").unfold(1, FILTER_TAPS, 1)
        sizes = (windows.reshape(-1, FILTER_TAPS) @ (self.basis.T @ self.mixing)).abs()
        features = torch.log(shares @ sizes.view(len(leads), -1) + SIZE_FLOOR)
        features = torch.cat([features.view(count, LENGTH, -1), seen[:, :, None]], dim=2)
        hidden = self.entry(self.scale(features.view(count * LENGTH // 2, -1)))
        hidden = hidden.view(count, LENGTH // 2, -1) + self.cosines @ self.position
        hidden = hidden.transpose(0, 1).reshape(-1, CHANNELS)
        for dilation, taps, bias in zip(DILATIONS, self.taps, self.biases, strict=True):
            hidden = _Layer.apply(hidden, taps.view(3, CHANNELS, -1), bias, dilation * count)
        scores = self.exit(hidden).view(LENGTH // 2, count, -1)
        return scores.transpose(0, 1).reshape(count, LENGTH, _OUTPUTS)

    @torch.no_grad()
    def export(self) -> dict[str, np.ndarray]:
        """The weights as the product reads them, with the normalisation folded in."""
        entry = self.entry.weight / torch.sqrt(self.scale.running_var + self.scale.eps)
        offset = self.entry.bias - entry @ self.scale.running_mean
        weights = {
            "filters": self.basis.T @ self.mixing,
            "entry": entry.T,
            "position": self.cosines @ self.position + offset,
            "taps": self.taps.view(-1, 3, CHANNELS, CHANNELS),
            "biases": self.biases,
            "exit": self.exit.weight.T,
            "exit_bias": self.exit.bias,
        }
        return {name: value.detach().contiguous().numpy() for name, value in weights.items()}


class _Layer(torch.autograd.Function):
    """A residual dilated convolution as plain products: quicker than PyTorch's on a CPU."""

    @staticmethod
    def forward(context, hidden: Tensor, taps: Tensor, bias: Tensor, reach: int) -> Tensor:
        change = torch.addmm(bias, hidden, taps[1])
        change[reach:].addmm_(hidden[:-reach], taps[0])
        change[:-reach].addmm_(hidden[reach:], taps[2])
        context.save_for_backward(hidden, taps, change.relu_())
        context.reach = reach
        return hidden + change

    @staticmethod
    def backward(context, by_output: Tensor) -> tuple[Tensor | None, ...]:
        (hidden, taps, change), reach = context.saved_tensors, context.reach
        by_change = by_output * change.sign()
        by_hidden = torch.addmm(by_output, by_change, taps[1].T)
        by_hidden[:-reach].addmm_(by_change[reach:], taps[0].T)
        by_hidden[reach:].addmm_(by_change[:-reach], taps[2].T)
        by_taps = [
            hidden[:-reach].T @ by_change[reach:],
            hidden.T @ by_change,
            hidden[reach:].T @ by_change[:-reach],
        ]
        return by_hidden, torch.stack(by_taps), by_change.sum(dim=0), None


def _gaussian_basis() -> Tensor:
    """Slopes and curvatures at several scales, steps to either side, and levels."""
    time = torch.arange(FILTER_TAPS) - FILTER_TAPS // 2

    def bell(sd: float, at: float = 0) -> Tensor:
        curve = torch.exp(-0.5 * ((time - at) / sd) ** 2)
        return curve / curve.sum()

    scales = (0.5, 1, 2, 3.5, 6)
    slopes = [bell(sd, sd + 0.5) - bell(sd, -sd - 0.5) for sd in scales]
    curvatures = [2 * (bell(sd) - bell(2 * sd)) for sd in scales]
    steps = [
        bell(0.3 * abs(lag), lag) - bell(0.2 * abs(lag))
        for lag in (1, -1, 2, -2, 4, -4, 8, -8, 14, -14)
    ]
    return torch.stack([*slopes, *curvatures, *steps, 0.3 * bell(1), 0.3 * bell(4)])
