"""Gradient descent that a seed repeats exactly."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import torch
from torch import Tensor, nn

BATCH = 128


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """One thread, since the order of a parallel sum depends on the number of cores."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng():
            torch.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(threads)


def descend(
    parameters: Iterable[nn.Parameter],
    loss: Callable[[Tensor], Tensor],
    rows: int,
    steps: int,
    rate: float,
    decay: float = 0.0,
) -> None:
    """Minimise `loss`, a function of a batch's row numbers, by AdamW with a rate that rises and falls."""
    optimiser = torch.optim.AdamW(parameters, rate, weight_decay=decay, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, rate, total_steps=steps)
    for _ in range(steps):
        optimiser.zero_grad()
        torch.autograd.backward(loss(torch.randint(rows, (min(BATCH, rows),))))
        optimiser.step()
        schedule.step()


def steps_for(epochs: float, rows: int, fewest: int = 200, most: int = 10_000) -> int:
    return min(max(round(epochs * rows / BATCH), fewest), most)
