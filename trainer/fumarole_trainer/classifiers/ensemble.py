"""The default model: several small networks and a logistic regression, trained apart and merged into one."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from fumarole_shared.arrays import Floats, Ints
from fumarole_trainer.classifiers.descent import descend, seeded, steps_for
from fumarole_trainer.classifiers.linear import fit_logistic

MEMBERS, WIDTH = 4, 96
EPOCHS, RATE, DECAY = 8, 3e-3, 0.3
NOISE, DROPOUT, MIXUP, SMOOTHING = 0.3, 0.3, 0.4, 0.03
NAMELESS = 0.3  # how often the station's name is withheld, so that a new station is served too
LINEAR_SHARE = 0.5

Member = tuple[nn.Linear, nn.Linear]  # the hidden layer and the output


def fit_ensemble(inputs: Floats, labels: Ints, classes: int, stations: int, seed: int) -> nn.Sequential:
    """The last `stations` inputs say which station it is."""
    with seeded(seed):
        rows, targets = torch.tensor(inputs), torch.eye(classes)[labels]
        networks = [_fit_member(rows, targets, stations) for _ in range(MEMBERS)]
        shares = [(1 - LINEAR_SHARE) / MEMBERS] * MEMBERS + [LINEAR_SHARE]
        return _merged([*networks, _linear_member(inputs, labels, classes)], shares)


def _fit_member(rows: Tensor, targets: Tensor, stations: int) -> Member:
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


def _linear_member(inputs: Floats, labels: Ints, classes: int) -> Member:
    """Logistic regression, as a network: x = relu(x) - relu(-x)."""
    fitted = fit_logistic(inputs, labels, classes)
    weights, biases, same = (
        torch.tensor(fitted["weights0"].T),
        torch.tensor(fitted["biases0"]),
        torch.eye(classes),
    )
    hidden = _layer(torch.cat([weights, -weights]), torch.cat([biases, -biases]))
    return hidden, _layer(torch.cat([same, -same], dim=1), torch.zeros(classes))


def _merged(members: list[Member], shares: list[float]) -> nn.Sequential:
    """Side by side they are one wide network, whose scores are exactly the weighted mean of theirs."""
    hidden = _layer(
        torch.cat([each.weight for each, _ in members]), torch.cat([each.bias for each, _ in members])
    )
    outputs = [
        (share * each.weight, share * each.bias) for (_, each), share in zip(members, shares, strict=True)
    ]
    weights, biases = zip(*outputs, strict=True)
    return nn.Sequential(hidden, nn.ReLU(), _layer(torch.cat(weights, dim=1), torch.stack(biases).sum(dim=0)))


def _layer(weights: Tensor, biases: Tensor) -> nn.Linear:
    layer = nn.Linear(weights.shape[1], weights.shape[0])
    layer.weight.data, layer.bias.data = weights.detach(), biases.detach()
    return layer
