"""Train the shipped networks, and one set without each fold for the accuracy benchmark."""

from pathlib import Path

import numpy as np

from benchmarks.accuracy.beat_reference import FOLDS, fold_networks_path
from benchmarks.day import data_folder
from ecgrisk.beats.network import SHIPPED, Layers
from training.beats import classing, detection
from training.beats.examples import Examples
from training.beats.fit import Cases, fit_perceptron, fit_sequence

Trained = dict[int | None, dict[str, Layers]]
"""By the fold left out; None leaves none out."""

# The method, hidden layers, steps and weight decay.
RECIPES = {
    "glance": (fit_perceptron, (24, 12), 4000, 0.02),
    "shape": (fit_perceptron, (64, 32), 4500, 0.1),
    "company": (fit_perceptron, (32, 16), 3000, 0.1),
    "ventricular": (fit_perceptron, (32, 16), 5000, 0.2),
    "rhythm": (fit_sequence, (24,), 4000, 0.1),
}


def train(trained: Trained, name: str, parts: list[Cases]) -> None:
    cases = Cases.joined(parts)
    print(f"{name}: {len(cases.folds)} cases", flush=True)
    fit, *recipe = RECIPES[name]
    for fold, networks in trained.items():
        networks[name] = fit(cases.without(fold), *recipe)


def train_detection(trained: Trained, examples: Examples) -> None:
    """Here and below, a later network learns from verdicts on patients the earlier never met."""
    peaks = [detection.measure(record) for record in examples.draw(1, 5000, 40, harsh=True)]
    train(trained, "glance", [detection.glance_cases(one) for one in peaks])
    train(trained, "shape", [detection.shape_cases(one, trained[one.fold]) for one in peaks])
    second = examples.draw(2, 2000, 60, harsh=True)
    parts = [detection.company_cases(record, trained[record.fold]) for record in second]
    train(trained, "company", [cases for part in parts for cases in part])


def measure_classes(examples: Examples) -> list[classing.Measured]:
    return [
        classing.measure(record)
        for count, seconds in ((2000, 200), (80, 900), (400, 12))
        for record in examples.draw(seconds, count, seconds, harsh=False)
        if len(record.truth) > 2
    ]


def train_classes(trained: Trained, measured: list[classing.Measured], data: Path) -> None:
    train(trained, "ventricular", [classing.ventricular_cases(one) for one in measured])
    with_signal = [classing.rhythm_cases(one, trained[one.fold]) for one in measured]
    train(trained, "rhythm", [*with_signal, *classing.interval_cases(data)])


def save(trained: Trained) -> None:
    for fold, networks in trained.items():
        arrays = {
            f"{name}.{depth}": layer.astype(np.float16)
            for name, layers in networks.items()
            for depth, layer in enumerate(layers)
        }
        np.savez_compressed(SHIPPED if fold is None else fold_networks_path(fold), **arrays)


def main() -> None:
    data = data_folder()
    examples = Examples(data)
    trained: Trained = {fold: {} for fold in (*range(FOLDS), None)}
    train_detection(trained, examples)
    train_classes(trained, measure_classes(examples), data)
    save(trained)


if __name__ == "__main__":
    main()
