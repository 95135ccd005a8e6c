"""ecgrisk.beats.waves.network in PyTorch, in a form that learns quickly."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ecgrisk.beats.waves.cuts import LENGTH
from ecgrisk.beats.waves.network import DILATIONS, FILTER_TAPS, SIZE_FLOOR

FILTERS = 23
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
        self.layers = nn.ModuleList(
            nn.Linear(3 * CHANNELS, CHANNELS, bias=False) for _ in DILATIONS
        )
        self.norms = nn.ModuleList(nn.BatchNorm1d(CHANNELS) for _ in DILATIONS)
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
        for dilation, layer, norm in zip(DILATIONS, self.layers, self.norms, strict=True):
            taps = layer.weight.view(CHANNELS, 1, 3, CHANNELS).permute(0, 3, 1, 2)
            image = hidden[:, None].permute(0, 3, 1, 2)
            change = functional.conv2d(image, taps, padding=(0, dilation), dilation=(1, dilation))
            change = norm(change.permute(0, 2, 3, 1).reshape(-1, CHANNELS))
            hidden = hidden + change.relu().view(hidden.shape)
        return self.exit(hidden).view(count, LENGTH, _OUTPUTS)

    @torch.no_grad()
    def export(self) -> dict[str, np.ndarray]:
        """The weights as the product reads them, with the normalisations folded in."""
        entry = self.entry.weight / torch.sqrt(self.scale.running_var + self.scale.eps)
        offset = self.entry.bias - entry @ self.scale.running_mean
        gains = [norm.weight / torch.sqrt(norm.running_var + norm.eps) for norm in self.norms]
        taps = [layer.weight.T * gain for layer, gain in zip(self.layers, gains, strict=True)]
        biases = [n.bias - n.running_mean * gain for n, gain in zip(self.norms, gains, strict=True)]
        weights = {
            "filters": self.basis.T @ self.mixing,
            "entry": entry.T,
            "position": self.cosines @ self.position + offset,
            "taps": torch.stack(taps).view(-1, 3, CHANNELS, CHANNELS),
            "biases": torch.stack(biases),
            "exit": self.exit.weight.T,
            "exit_bias": self.exit.bias,
        }
        return {name: value.detach().contiguous().numpy() for name, value in weights.items()}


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
