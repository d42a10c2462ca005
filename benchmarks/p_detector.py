"""The P-wave detector's accuracy on balanced 2 s windows, in five folds split by event.

P windows lie within 0.1 s of the reference pick. The others lie at random in the noise before it or in the
coda, or on the sharpest rise of either, which is what a trigger brings. "station" is each station's logistic
regression, pooled where it has under 30 picks; "vote" and "network" use the events picked on three stations
or more. "published" is the same with the paper's four features alone. Two settings of the regression, its
penalty and the weight of the rises, were chosen on the California and Alpine Fault folds.
"""

import json

import numpy as np
from _data import data_folder

from fumarole_shared.files.picks import read_picks
from fumarole_shared.files.waveforms import find_files
from fumarole_trainer.p_detector.fitting import cross_validate
from fumarole_trainer.p_detector.records import picked_records
from fumarole_trainer.p_detector.windows import cut_examples

SETS = ("california_picks", "alpine_fault_2013", "st_helens_events")


def main():
    accuracy = {}
    for name in SETS:
        folder = data_folder() / name
        records = picked_records(read_picks(folder / "picks.csv"), find_files([folder]))
        examples = cut_examples(records, np.random.default_rng(0))
        for published in (False, True):
            for method, scores in cross_validate(examples, 0, published).items():
                accuracy[f"{name}, {method}{', published' * published}"] = scores
    print(json.dumps({"accuracy_against": accuracy}))


if __name__ == "__main__":
    main()
