"""Train the shipped networks, and one set without each fold for the accuracy benchmark."""

from pathlib import Path

import numpy as np

from benchmarks.accuracy.beat_reference import FOLDS, fold_networks_path
from benchmarks.day import data_folder
from ecgrisk.beats.network import SHIPPED, Network
from training.beats import classing, detection
from training.beats.examples import Examples
from training.beats.fit import Cases, fit

Trained = dict[int | None, dict[str, Network]]
"""By the fold left out; None leaves none out."""

# Hidden layers, steps and weight decay.
RECIPES = {
    "shape": ((64, 32), 7000, 0.05),
    "company": ((32, 16), 3000, 0.1),
    "ventricular": ((32, 16), 2500, 0.3),
    "intervals": ((24, 12), 2000, 0.3),
    "atria": ((16,), 1500, 0.3),
    "class": ((48, 24), 3000, 0.3),
}


def train(trained: Trained, name: str, parts: list[Cases]) -> None:
    cases = Cases.joined(parts)
    print(f"{name}: {len(cases.folds)} cases", flush=True)
    for without, networks in trained.items():
        networks[name] = fit(cases, without, *RECIPES[name])


def train_detection(trained: Trained, examples: Examples) -> None:
    """Here and below, a later network learns from verdicts on patients the earlier never met."""
    first = examples.draw(1, 4000, 50, harsh=True)
    train(trained, "shape", [detection.shape_cases(record) for record in first])
    second = examples.draw(2, 2000, 80, harsh=True)
    parts = [detection.company_cases(record, trained[record.fold]) for record in second]
    train(trained, "company", [cases for part in parts for cases in part])


def train_classes(trained: Trained, examples: Examples, data: Path) -> None:
    measured = [
        classing.measure(record)
        for count, seconds in ((1100, 240), (300, 12))
        for record in examples.draw(3 + seconds, count, seconds, harsh=False)
        if len(record.truth) > 2
    ]
    train(trained, "ventricular", [classing.ventricular_cases(one) for one in measured])
    train(trained, "intervals", list(classing.interval_cases(data)))
    final = [classing.final_cases(one, trained[one[2]]) for one in measured]
    for name, parts in zip(("atria", "class"), zip(*final, strict=True), strict=True):
        train(trained, name, list(parts))


def save(trained: Trained) -> None:
    for without, networks in trained.items():
        arrays = {
            f"{name}.{depth}": layer.astype(np.float16)
            for name, network in networks.items()
            for depth, layer in enumerate(network.layers)
        }
        np.savez_compressed(SHIPPED if without is None else fold_networks_path(without), **arrays)


def main() -> None:
    data = data_folder()
    examples = Examples(data)
    trained: Trained = {without: {} for without in (*range(FOLDS), None)}
    train_detection(trained, examples)
    train_classes(trained, examples, data)
    save(trained)


if __name__ == "__main__":
    main()
