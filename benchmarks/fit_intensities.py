"""Refit the network that predicts fragment intensities: python -m benchmarks.fit_intensities

It learns from the cuts of the library that do not hang on a doubtful site. An ion that the library lacks is
taken to be weaker than its threshold. A tenth of the peptides is kept aside to measure the fit.
"""

import zlib
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from benchmarks.library import MZ_RANGE, SHORTEST_ION, WEAKEST_PERCENT, load_library
from openms_phosloc.core.chemistry import AMMONIA, PHOSPHO, PHOSPHORIC_ACID, PROTON, WATER
from openms_phosloc.core.lattice import Lattice
from openms_phosloc.methods.model_files import model_text
from openms_phosloc.methods.phosloc import intensities
from openms_phosloc.methods.phosloc.intensities import CATEGORIES, COUNTS, OUTPUT_SHAPE, WEIGHT_SCALE

WIDTHS = (48, 32, int(np.prod(OUTPUT_SHAPE)))
EPOCHS = 16
BATCH = 512
LEARNING_RATE = 0.006
WEIGHT_DECAY = 0.03
SPREAD = 0.45
"""The scale of the logistic distribution of log intensities around the prediction."""
COUNT_SCALE = np.float32([*[0.5] * (COUNTS - 4), 0.1, 0.1, 1, 1])


class Examples(NamedTuple):
    """By cut. The last two are [cut, b or y, charge - 1, form]."""

    categories: np.ndarray
    counts: np.ndarray
    log_intensity: np.ndarray
    is_observable: np.ndarray

    def where(self, kept):
        return Examples(*(column[kept] for column in self))


def examples_of(entries):
    lattice = Lattice([entry.peptide for entry in entries], PHOSPHO)
    charge = np.array([entry.charge for entry in entries])
    inputs, owner = intensities.inputs_of(lattice, charge), lattice.owner
    categories = np.stack([*inputs.of_cut, *(values[owner] for values in inputs.of_peptide)], axis=1)
    mass = np.stack([lattice.prefix_mass, lattice.residue_mass[owner] - lattice.prefix_mass + WATER], axis=1)
    size = np.stack([lattice.cut, lattice.length[owner] - lattice.cut], axis=1)
    charges = np.arange(1, OUTPUT_SHAPE[1] + 1)[:, None]
    mz = (mass[:, :, None, None] - [0, PHOSPHORIC_ACID, WATER, AMMONIA]) / charges + PROTON
    is_observable = (mz >= MZ_RANGE[0]) & (mz <= MZ_RANGE[1]) & (size >= SHORTEST_ION)[:, :, None, None]
    is_observable &= charges <= charge[owner][:, None, None, None]
    is_observable[..., 1] &= inputs.counts[:, -2:, None] > 0
    intensity = np.concatenate([entry.intensity for entry in entries])
    found = Examples(
        categories + np.cumsum([0, *CATEGORIES[:-1]]),
        inputs.counts * COUNT_SCALE,
        np.log(np.maximum(intensity, WEAKEST_PERCENT - 1e-3)),
        is_observable,
    )
    return found.where(np.concatenate([entry.sure_cuts() for entry in entries]))


def forward(parameters, examples):
    """The input and the output of each layer."""
    inputs = np.zeros((len(examples.counts), sum(CATEGORIES) + COUNTS), np.float32)
    np.put_along_axis(inputs, examples.categories, 1, axis=1)
    inputs[:, -COUNTS:] = examples.counts
    activations = [inputs]
    for layer, (weights, biases) in enumerate(zip(parameters[::2], parameters[1::2], strict=True), start=1):
        summed = activations[-1] @ weights + biases
        activations.append(summed if layer == len(WIDTHS) else np.maximum(summed, 0))
    return activations


def form_means(output, examples):
    """The expected log intensity of each form, and the share of the total that is the loss."""
    total, loss, water, ammonia = np.moveaxis(output.reshape(-1, *OUTPUT_SHAPE), -1, 0)
    is_modified = examples.counts[:, -2:, None] > 0
    intact = total - np.log1p(np.exp(loss)) * is_modified
    return np.stack([intact, intact + loss, intact + water, intact + ammonia], axis=-1), expit(
        loss
    ) * is_modified


def gradients(parameters, examples):
    """Of the censored logistic log likelihood, negated."""
    activations = forward(parameters, examples)
    means, lost_share = form_means(activations[-1], examples)
    below = expit((examples.log_intensity - means) / SPREAD)
    is_seen = examples.log_intensity >= np.log(WEAKEST_PERCENT)
    error = (1 - below * (1 + is_seen.astype(np.float32))) * examples.is_observable
    error[..., 0] = error.sum(axis=-1)
    error[..., 1] -= error[..., 0] * lost_share
    error, found = error.reshape(len(error), -1) / len(error), []
    for weights, active in zip(parameters[-2::-2], activations[-2::-1], strict=True):
        found += [error.sum(axis=0), active.T @ error]
        if active is not activations[0]:
            error = (error @ weights.T) * (active > 0)
    return found[::-1]


def fit(examples):
    """By Adam, with a learning rate that falls to nothing."""
    rng, parameters = np.random.default_rng(0), []
    for inputs, outputs in pairwise((sum(CATEGORIES) + COUNTS, *WIDTHS)):
        parameters += [
            rng.normal(0, inputs**-0.5, (inputs, outputs)).astype(np.float32),
            np.zeros(outputs, np.float32),
        ]
    means, squares = ([np.zeros_like(each) for each in parameters] for _ in range(2))
    count = len(examples.counts)
    batches = [part for _ in range(EPOCHS) for part in np.array_split(rng.permutation(count), count // BATCH)]
    for step, batch in enumerate(batches, start=1):
        rate = LEARNING_RATE * min(step / 200, 1 - step / len(batches))
        slopes = gradients(parameters, examples.where(batch))
        for value, slope, mean, square in zip(parameters, slopes, means, squares, strict=True):
            mean += 0.1 * (slope - mean)
            square += 0.01 * (slope**2 - square)
            value -= rate * (mean / (np.sqrt(square) + 1e-6) + WEIGHT_DECAY * value)
    return parameters


def median_correlation(parameters, entries):
    """Pearson's, between an entry's measured and predicted intensities."""
    found = []
    for entry in entries:
        examples = examples_of([entry])
        means = form_means(forward(parameters, examples)[-1], examples)[0][examples.is_observable]
        measured = examples.log_intensity[examples.is_observable]
        if (is_seen := measured >= np.log(WEAKEST_PERCENT)).sum() >= 5:
            found.append(np.corrcoef(np.exp(means), np.exp(measured) * is_seen)[0, 1])
    return np.median(found)


def stored(parameters):
    def whole(values):
        return np.rint(values * WEIGHT_SCALE).astype(int).tolist()

    *embeddings, of_counts = np.split(parameters[0], np.cumsum(CATEGORIES))
    embeddings[-1] = embeddings[-1] + parameters[1]
    return {
        "embeddings": [whole(table) for table in embeddings],
        "of_counts": whole(of_counts * COUNT_SCALE[:, None]),
        "layers": [[whole(a), whole(b)] for a, b in zip(parameters[2::2], parameters[3::2], strict=True)],
    }


def main():
    kept, aside = [], []
    for entry in load_library():
        (kept if zlib.crc32(entry.peptide.residues.encode()) % 10 else aside).append(entry)
    parameters = fit(examples_of(kept))
    fitted_to = f"{len(kept)} entries of the RPE1 library of DeepPhospho (MIT licence)"
    text = model_text(intensities.KIND, 1, {"fitted_to": fitted_to, **stored(parameters)})
    path = Path(intensities.__file__).with_name("intensities.json")
    path.write_text(text)
    print(f"Wrote {path}, fitted to {fitted_to}.")
    print(
        f"Median correlation on {len(aside)} entries kept aside: {median_correlation(parameters, aside):.3f}"
    )


if __name__ == "__main__":
    main()
