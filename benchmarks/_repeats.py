"""St Helens in halves, for the benchmarks of templates."""

from datetime import UTC, datetime

from _data import data_folder

from fumarole._families import learn_templates
from fumarole._replay.inputs import read_inputs
from fumarole_shared.bundle import read_bundle
from fumarole_shared.files.waveforms import read_traces
from fumarole_shared.tasks import Workers

HOUR_S = datetime(2004, 9, 24, tzinfo=UTC).timestamp()
FIRST_HALF, SECOND_HALF = (HOUR_S, HOUR_S + 1800), (HOUR_S + 1800, HOUR_S + 3600)


def st_helens(waveforms=None, bundle=None, period=SECOND_HALF):
    folder = data_folder() / "st_helens_2004"
    tables = folder / "stations.csv", folder / "velocity.csv"
    return read_inputs([waveforms or folder / "waveforms"], *tables, bundle, period=period)


def learn_first_half(out):
    learn_templates(st_helens(period=FIRST_HALF), out, Workers(count=1))
    return read_bundle(out)


def traces_by_station(period=None):
    return {traces[0].station: traces for traces in (read_traces(path, period) for path in st_helens().files)}
