"""The stacked auto-encoder of Firoozabadi et al. (2017)."""

import itertools
import logging
from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

from fumarole_shared.arrays import Floats, Ints, Mask
from fumarole_trainer.classifiers.descent import descend, seeded, steps_for
from fumarole_trainer.evaluation.metrics import confusion, kappa

log = logging.getLogger(__name__)

WIDTHS = (100, 100)
SEARCHED = [(width,) * depth for depth, width in itertools.product((1, 2, 3), (50, 100, 150, 200))]
PRETRAINING_EPOCHS, TUNING_EPOCHS, RATE, DECAY = 20, 40, 5e-3, 0.1


def fit_autoencoder(
    inputs: Floats, labels: Ints, classes: int, seed: int, widths: Sequence[int] = WIDTHS
) -> nn.Sequential:
    """Each sigmoid layer first learns to reconstruct the output of the one below; then the whole is tuned."""
    with seeded(seed):
        rows, targets = torch.tensor(inputs), torch.tensor(labels)
        network = nn.Sequential()
        for width in widths:
            network.extend([pretrained_layer(network(rows).detach(), width), nn.Sigmoid()])
        network.append(nn.Linear(widths[-1], classes))

        def loss(batch: Tensor) -> Tensor:
            return functional.cross_entropy(network(rows[batch]), targets[batch])

        descend(network.parameters(), loss, len(rows), steps_for(TUNING_EPOCHS, len(rows)), RATE, DECAY)
    return network


def pretrained_layer(rows: Tensor, width: int) -> nn.Linear:
    """The encoder of an auto-encoder with tied weights and squared error."""
    encoder = nn.Linear(rows.shape[1], width)
    offsets = nn.Parameter(torch.logit(rows.mean(dim=0), eps=1e-3))

    def loss(batch: Tensor) -> Tensor:
        given = rows[batch]
        return functional.mse_loss((encoder(given).sigmoid() @ encoder.weight + offsets).sigmoid(), given)

    descend([*encoder.parameters(), offsets], loss, len(rows), steps_for(PRETRAINING_EPOCHS, len(rows)), RATE)
    return encoder


def search_widths(inputs: Floats, labels: Ints, classes: int, held: Mask, seed: int) -> tuple[int, ...]:
    """The paper's search: the sizes with the best kappa on the held rows, the smallest among equals."""

    def held_kappa(widths: tuple[int, ...]) -> float:
        network = fit_autoencoder(inputs[~held], labels[~held], classes, seed, widths)
        found = kappa(
            confusion(network(torch.tensor(inputs[held])).argmax(dim=1).numpy(), labels[held], classes)
        )
        log.info("layers of %s: kappa %.3f", widths, found)
        return found

    return max(SEARCHED, key=held_kappa) if held.any() else WIDTHS
