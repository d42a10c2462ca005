"""The default model: several small networks, trained apart and merged into one."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from fumarole_shared.arrays import Floats, Ints
from fumarole_trainer.classifiers.descent import descend, seeded, steps_for

MEMBERS, WIDTH = 4, 96
EPOCHS, RATE, DECAY = 8, 3e-3, 0.3
NOISE, DROPOUT, MIXUP, SMOOTHING = 0.3, 0.3, 0.4, 0.03
NAMELESS = 0.3  # how often the station's name is withheld, so that a new station is served too


def fit_ensemble(inputs: Floats, labels: Ints, classes: int, stations: int, seed: int) -> nn.Sequential:
    """The last `stations` inputs say which station it is."""
    with seeded(seed):
        rows, targets = torch.tensor(inputs), torch.eye(classes)[labels]
        return _merged([_fit_member(rows, targets, stations) for _ in range(MEMBERS)])


def _fit_member(rows: Tensor, targets: Tensor, stations: int) -> tuple[nn.Linear, nn.Linear]:
    hidden, output = nn.Linear(rows.shape[1], WIDTH), nn.Linear(WIDTH, targets.shape[1])
    mixing = torch.distributions.Beta(MIXUP, MIXUP)

    def loss(batch: Tensor) -> Tensor:
        given, wanted = rows[batch], targets[batch]
        given[:, -stations:] *= torch.rand(len(batch), 1) > NAMELESS
        share = mixing.sample()  # mixup (Zhang et al. 2018): blends of two examples have blended labels
        given = torch.lerp(given, given.flip(0), share) + NOISE * torch.randn_like(given)
        scores = output(functional.dropout(hidden(given).relu(), DROPOUT))
        return functional.cross_entropy(
            scores, torch.lerp(wanted, wanted.flip(0), share), label_smoothing=SMOOTHING
        )

    descend(
        [*hidden.parameters(), *output.parameters()],
        loss,
        len(rows),
        steps_for(EPOCHS, len(rows)),
        RATE,
        DECAY,
    )
    return hidden, output


def _merged(members: list[tuple[nn.Linear, nn.Linear]]) -> nn.Sequential:
    """Side by side they are one wide network, whose scores are exactly the mean of theirs."""
    first, last = members[0]
    hidden, output = (
        nn.Linear(first.in_features, MEMBERS * WIDTH),
        nn.Linear(MEMBERS * WIDTH, last.out_features),
    )
    hidden.weight.data = torch.cat([each.weight.data for each, _ in members])
    hidden.bias.data = torch.cat([each.bias.data for each, _ in members])
    output.weight.data = torch.cat([each.weight.data for _, each in members], dim=1) / MEMBERS
    output.bias.data = torch.stack([each.bias.data for _, each in members]).mean(dim=0)
    return nn.Sequential(hidden, nn.ReLU(), output)
