from collections.abc import Sequence

from ecgrisk.signal.arrays import Floats32

def perceptron(layers: Sequence[Floats32], features: Floats32, vector_bytes: int) -> Floats32: ...
def residual_convolutions(
    layers: Sequence[Floats32], dilations: Sequence[int], features: Floats32, vector_bytes: int
) -> Floats32: ...
