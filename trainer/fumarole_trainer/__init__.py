"""The offline trainer: data sets, training, evaluation, quantization and template banks.

Internal: only the names that `fumarole` exports are kept stable.
"""

__all__: list[str] = []
