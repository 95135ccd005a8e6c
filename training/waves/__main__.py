"""Train the wave network: `python -m training.waves`, with PyTorch and ECGRISK_DATA.

Writes the product's weights, learned from every record, and for the accuracy benchmark one set
for each fold, learned without that fold's patients.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from benchmarks.accuracy.wave_reference import DATABASES, FOLDS, fold_weights_path, references
from benchmarks.day import data_folder
from ecgrisk.beats.waves.cuts import LENGTH
from ecgrisk.beats.waves.network import WEIGHTS_PATH, network_inputs
from ecgrisk.beats.waves.templates import Templates
from training.waves.augment import augment
from training.waves.examples import Example, examples_of, noise_cuts
from training.waves.model import Network

DRAWS_PER_RECORD = {"qtdb": 900, "ludb": 550}
PASSES = 1.5
"""Over the drawn samples, each of which is already a new variation."""
BATCH = 32
_ADAM_RATE, _MUON_RATE, _MUON_DECAY = 0.01, 0.04, 0.05
_MARK_SD = torch.tensor([1.2, 1.0, 1.2, 0.8, 1.0, 2.5, 1.5, 2.0])
"""How far annotators scatter, in grid steps."""


@dataclass(frozen=True, eq=False)
class Sample:
    leads: np.ndarray
    shares: np.ndarray
    seen: np.ndarray
    targets: np.ndarray
    """The eight marks, then the presence of P and of T."""
    fold: int


def draw_samples(data: Path) -> list[Sample]:
    random, noise = np.random.default_rng(0), noise_cuts(data)
    records = [
        (reference.fold, DRAWS_PER_RECORD[database], examples_of(reference, random))
        for database in DATABASES
        for reference in references(data, database)
    ]
    samples = []
    for fold, draws, examples in records:
        # Donors come from the same fold, so that no fold leaks into another.
        donors = [example for other, _, some in records if other == fold for example in some]
        for pair in zip(_draw(examples, draws, random), _draw(donors, draws, random), strict=True):
            samples.append(_sample(augment(*pair, noise, random), fold))
    return samples


def train(samples: list[Sample]) -> dict[str, np.ndarray]:
    steps = round(PASSES * len(samples) / BATCH)
    torch.manual_seed(0)
    network = Network()
    others = [weights for weights in network.parameters() if weights is not network.taps]
    adam = torch.optim.AdamW(others, betas=(0.9, 0.99), weight_decay=0.02, fused=True)
    momentum = torch.zeros_like(network.taps)
    order = np.resize(np.random.default_rng(0).permutation(len(samples)), (steps, BATCH))
    for step, rows in enumerate(order):
        *inputs, targets = _batch([samples[row] for row in rows])
        network.zero_grad()
        _loss(network(*inputs), targets).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 2.0)
        pace = min((step + 1) / 50, 1 - step / steps)
        adam.param_groups[0]["lr"] = _ADAM_RATE * pace
        adam.step()
        _muon_step(network.taps, momentum, _MUON_RATE * pace)
    return network.export()


@torch.no_grad()
def _muon_step(matrices: Tensor, momentum: Tensor, rate: float) -> None:
    """Step along each matrix's momentum with its singular values evened out (Muon)."""
    momentum.lerp_(matrices.grad, 0.1)
    move = matrices.grad.lerp(momentum, 0.9)
    move /= move.norm(dim=(1, 2), keepdim=True) + 1e-12
    for _ in range(5):
        gram = move.mT @ move
        move = 3.4445 * move + move @ (2.0315 * gram @ gram - 4.775 * gram)
    matrices -= rate * (move + _MUON_DECAY * matrices)


def _draw(examples: list[Example], count: int, random: np.random.Generator) -> list[Example]:
    weights = np.array([example.weight for example in examples])
    return [examples[k] for k in random.choice(len(examples), count, p=weights / weights.sum())]


def _sample(example: Example, fold: int) -> Sample:
    template = Templates(example.samples[None], example.seen[None], example.trust[None])
    leads, shares = network_inputs(template)
    arrays = leads[0], shares[0], example.seen, np.append(example.marks, example.present)
    return Sample(*(array.astype(np.float32) for array in arrays), fold)


def _batch(samples: list[Sample]) -> list[Tensor]:
    owner = np.repeat(np.arange(len(samples)), [len(sample.leads) for sample in samples])
    arrays = (
        np.concatenate([sample.leads for sample in samples]),
        np.concatenate([s.shares for s in samples]) * (owner == np.arange(len(samples))[:, None]),
        np.stack([sample.seen for sample in samples]),
        np.stack([sample.targets for sample in samples]),
    )
    return [torch.from_numpy(array) for array in arrays]


def _loss(logits: Tensor, targets: Tensor) -> Tensor:
    known, targets = ~targets.isnan(), targets.nan_to_num()
    logits = logits.transpose(1, 2).contiguous()
    misses = (torch.arange(LENGTH) - targets[:, :8, None]) / _MARK_SD[:, None]
    log_p = logits[:, :8].log_softmax(dim=2)
    spread = -((-0.5 * misses**2).clamp(min=-30).softmax(dim=2) * log_p).sum(dim=2)
    miss = (log_p.exp() * misses).sum(dim=2)
    position = spread + 0.3 * functional.smooth_l1_loss(
        miss, torch.zeros_like(miss), reduction="none"
    )
    presence = functional.binary_cross_entropy_with_logits(
        logits[:, 8:].logsumexp(dim=2) - np.log(LENGTH), targets[:, 8:], reduction="none"
    )
    return (torch.cat([position, presence], dim=1) * known).mean()


def main() -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    samples = draw_samples(data_folder())
    fold_weights_path(0).parent.mkdir(exist_ok=True)
    for fold in range(FOLDS):
        np.savez(fold_weights_path(fold), **train([s for s in samples if s.fold != fold]))
    np.savez(WEIGHTS_PATH, **train(samples))


if __name__ == "__main__":
    main()
