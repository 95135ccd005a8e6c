"""The networks that judge beats. A layer has shape (outputs, inputs + 1), with the bias last."""

import numpy as np

from ecgrisk._kernels.aligned import aligned_floats

from libc.stddef cimport ptrdiff_t
from libc.string cimport memcpy, memset

cdef extern from * nogil:
    """
    #define KERNEL_BODY "network_lanes.h"
    #include "each_width.h"
    #define add_terms(bytes, ...) AT_WIDTH(bytes, add_terms)(__VA_ARGS__)
    #define add_biases(bytes, ...) AT_WIDTH(bytes, add_biases)(__VA_ARGS__)
    #define rectify(bytes, ...) AT_WIDTH(bytes, rectify)(__VA_ARGS__)
    """
    const Py_ssize_t TILE, WIDEST_LANES
    void add_terms(int vector_bytes, const float *weights, ptrdiff_t across, const float *inputs,
                   ptrdiff_t stride, ptrdiff_t terms, float *out, ptrdiff_t rows)
    void add_biases(int vector_bytes, const float *biases, ptrdiff_t across, float *out,
                    ptrdiff_t rows)
    void rectify(int vector_bytes, const float *tile, ptrdiff_t rows, float *out, ptrdiff_t stride)

cdef enum:
    MOST_LAYERS = 16

ctypedef struct Layer:
    const float *weights
    Py_ssize_t outputs, inputs


cdef Py_ssize_t unpack(layers, Py_ssize_t inputs, Py_ssize_t taps, Layer *unpacked) except -1:
    """Returns the most rows that a tile needs. The inner layers see `taps` times their inputs."""
    cdef const float[:, ::1] layer
    cdef Py_ssize_t depth, most = inputs
    if not 0 < len(layers) <= MOST_LAYERS:
        raise ValueError(f"a network has 1 to {MOST_LAYERS} layers")
    for depth, layer in enumerate(layers):
        if layer.shape[1] != inputs * (taps if 0 < depth < len(layers) - 1 else 1) + 1:
            raise ValueError(f"layer {depth} does not fit its {inputs} inputs")
        unpacked[depth] = Layer(&layer[0, 0], layer.shape[0], layer.shape[1] - 1)
        inputs, most = layer.shape[0], max(most, layer.shape[0])
    return most


cdef void load(const float[:, ::1] values, Py_ssize_t first, float *tile) noexcept nogil:
    cdef Py_ssize_t row, count = min(TILE, values.shape[1] - first)
    if count < TILE:
        memset(tile, 0, values.shape[0] * TILE * sizeof(float))
    for row in range(values.shape[0]):
        memcpy(tile + row * TILE, &values[row, first], count * sizeof(float))


cdef void store(const float *tile, float[:, ::1] values, Py_ssize_t first) noexcept nogil:
    cdef Py_ssize_t row, count = min(TILE, values.shape[1] - first)
    for row in range(values.shape[0]):
        memcpy(&values[row, first], tile + row * TILE, count * sizeof(float))


cdef void affine(Layer layer, const float *tile, float *out, int vector_bytes) noexcept nogil:
    memset(out, 0, layer.outputs * TILE * sizeof(float))
    add_terms(vector_bytes, layer.weights, layer.inputs + 1, tile, TILE, layer.inputs, out,
              layer.outputs)
    add_biases(vector_bytes, layer.weights + layer.inputs, layer.inputs + 1, out, layer.outputs)


def perceptron(layers, const float[:, ::1] features, int vector_bytes):
    """Shape (outputs, cases), from (inputs, cases). All layers but the last are rectified."""
    cdef Layer unpacked[MOST_LAYERS]
    cdef Py_ssize_t most = unpack(layers, features.shape[0], 1, unpacked)
    cdef Py_ssize_t last = len(layers) - 1, tile, depth
    result = np.empty((unpacked[last].outputs, features.shape[1]), np.float32)
    cdef float[:, ::1] out = result, tiles = aligned_floats(2, most * TILE)
    cdef float *values = &tiles[0, 0]
    cdef float *sums = &tiles[1, 0]
    with nogil:
        for tile in range((features.shape[1] + TILE - 1) // TILE):
            load(features, tile * TILE, values)
            for depth in range(last):
                affine(unpacked[depth], values, sums, vector_bytes)
                rectify(vector_bytes, sums, unpacked[depth].outputs, values, TILE)
            affine(unpacked[last], values, sums, vector_bytes)
            store(sums, out, tile * TILE)
    return result


def residual_convolutions(layers, dilations, const float[:, ::1] features, int vector_bytes):
    """Shape (outputs, beats), from (inputs, beats).

    The first layer makes the hidden rows. Each inner one adds to them, from their positive part
    at the beat, `dilation` beats earlier and as many later, which is 0 beyond the ends.
    """
    cdef Layer unpacked[MOST_LAYERS]
    cdef Py_ssize_t most = unpack(layers, features.shape[0], 3, unpacked), last = len(layers) - 1
    cdef Py_ssize_t count = features.shape[1], tiles = (count + TILE - 1) // TILE
    cdef Py_ssize_t channels = unpacked[0].outputs, depth, tile, tap, row
    cdef Py_ssize_t[::1] dilation = np.array(dilations, np.intp)
    if len(dilations) != last - 1 or not all(0 < apart <= TILE for apart in dilations):
        raise ValueError(f"each inner layer needs a dilation from 1 to {TILE}")
    if any(len(layer) != channels for layer in layers[1:last]):
        raise ValueError("the inner layers differ in their outputs")
    # Rows an odd number of cache lines apart do not evict each other.
    cdef Py_ssize_t stride = (tiles + 2) * TILE + WIDEST_LANES
    result = np.empty((unpacked[last].outputs, count), np.float32)
    cdef float[:, ::1] out = result, hidden = aligned_floats(tiles, channels * TILE)
    cdef float[:, ::1] positive = aligned_floats(channels, stride)
    cdef float[::1] spare = aligned_floats(most * TILE)
    cdef Layer layer
    cdef Py_ssize_t[3] sides = [0, -1, 1]
    with nogil:
        for tile in range(tiles):
            load(features, tile * TILE, &spare[0])
            affine(unpacked[0], &spare[0], &hidden[tile, 0], vector_bytes)
        for depth in range(1, last):
            layer = unpacked[depth]
            for tile in range(tiles):
                rectify(vector_bytes, &hidden[tile, 0], channels, &positive[0, (tile + 1) * TILE],
                        stride)
            for row in range(channels):
                memset(&positive[row, 0], 0, TILE * sizeof(float))
                memset(&positive[row, TILE + count], 0, (stride - TILE - count) * sizeof(float))
            for tile in range(tiles):
                for tap in range(3):
                    add_terms(vector_bytes, layer.weights + tap * channels, layer.inputs + 1,
                              &positive[0, (tile + 1) * TILE + sides[tap] * dilation[depth - 1]],
                              stride, channels, &hidden[tile, 0], channels)
                add_biases(vector_bytes, layer.weights + layer.inputs, layer.inputs + 1,
                           &hidden[tile, 0], channels)
        for tile in range(tiles):
            rectify(vector_bytes, &hidden[tile, 0], channels, &hidden[tile, 0], TILE)
            affine(unpacked[last], &hidden[tile, 0], &spare[0], vector_bytes)
            store(&spare[0], out, tile * TILE)
    return result
