import numpy as np
import obspy
import pytest

from fumarole_shared.errors import FumaroleError
from fumarole_shared.files.responses import read_responses
from fumarole_shared.signal.response import Response, find_response, remove_response

PRE_FILTER = (0.25, 0.5, 20, 23)


def misfit(trace, inventory, responses):
    stats = trace.stats
    code = f"{stats.network}.{stats.station}"
    response = find_response(responses, code, stats.channel, stats.starttime.timestamp)
    ours = remove_response(trace.data.astype(float), stats.sampling_rate, response)
    theirs = trace.copy().remove_response(inventory, "VEL", pre_filt=PRE_FILTER).data
    middle = slice(len(ours) // 10, -len(ours) // 10)
    return np.linalg.norm((ours - theirs)[middle]) / np.linalg.norm(theirs[middle])


def test_etna_agrees_with_obspy(data):
    path = data / "etna_2019" / "stations.xml"
    inventory, responses = obspy.read_inventory(path), read_responses(path)
    traces = obspy.read(data / "etna_2019" / "waveforms" / "*")
    assert max(misfit(trace, inventory, responses) for trace in traces) < 0.02


@pytest.mark.parametrize("units", ["M/S", "M/S**2", "M", "NM/S"])
def test_every_input_unit_agrees_with_obspy(tmp_path, units):
    trace = obspy.read()[0]
    inventory = obspy.read_inventory().select(station="RJOB", channel="EHZ", time=trace.stats.starttime)
    response = inventory[0][0][0].response
    response.response_stages = response.response_stages[:2]
    response.instrument_sensitivity.input_units = response.response_stages[0].input_units = units
    inventory.write(tmp_path / "stations.xml", "STATIONXML")
    ours = read_responses(tmp_path / "stations.xml")[0]
    frequencies_hz = np.geomspace(0.1, 20, 30)
    theirs = response.get_evalresp_response_for_frequencies(frequencies_hz, "VEL")
    np.testing.assert_allclose(ours.at(frequencies_hz), theirs, rtol=0.01)


def test_responses_with_no_poles_share_one_warning(tmp_path, caplog):
    inventory = obspy.read_inventory()
    for station in inventory.select(network="BW")[0]:
        for channel in station:
            channel.response.response_stages = []
    inventory.write(tmp_path / "stations.xml", "STATIONXML")
    read_responses(tmp_path / "stations.xml")
    (message,) = caplog.messages
    assert message.endswith("taken as flat: BW.RJOB")


def test_the_epoch_and_the_codes_choose_the_response():
    old = Response("XX.A", "00.EHZ", 1, (), (), None, 100)
    new = Response("XX.A", "00.EHZ", 2, (), (), 100, None)
    other = Response("XX.A", "10.EHZ", 3, (), (), 200, None)
    assert find_response([old, new, other], ".A", "EHZ", 50) is old
    assert find_response([old, new, other], "XX.A", "00.EHZ", 250) is new
    assert find_response([old, new, other], "XX.A", "EHZ", 250) is None


def test_a_file_that_is_no_inventory_is_named(tmp_path):
    (tmp_path / "stations.xml").write_text("station,latitude")
    with pytest.raises(FumaroleError, match=r"stations\.xml: not StationXML"):
        read_responses(tmp_path / "stations.xml")
