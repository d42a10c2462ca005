import pytest

from fumarole_edge.sensor import choose_sensor
from fumarole_shared.errors import FumaroleError


@pytest.mark.parametrize(
    ("found", "chosen"),
    [
        ("EHE EHN EHZ", "EHZ EHN EHE"),
        ("10.SH1 10.SH2 10.SHZ", "10.SHZ 10.SH1 10.SH2"),
        ("SH1 SH2 SH3 SHE SHN SHZ", "SHZ SHN SHE"),
        ("HH1 HH2 HH3", "HH3 HH1 HH2"),
        ("EW NS UD", "UD NS EW"),
        ("ehe ehn ehz", "ehz ehn ehe"),
        ("EHZ ENZ ENN ENE HDF", "EHZ"),
        ("HNZ HNN HNE", "HNZ HNN HNE"),
        ("EHZ EHN", "EHZ"),
        ("EHN", "EHN"),
        ("GEO", "GEO"),
    ],
)
def test_channels_of_one_sensor_vertical_first(found, chosen):
    assert choose_sensor(dict.fromkeys(found.split(), 100.0)).channels == tuple(chosen.split())


@pytest.mark.parametrize("rates", [{"HDF": 100.0}, {"LHZ": 1.0}, {}])
def test_says_why_nothing_can_be_used(rates):
    with pytest.raises(FumaroleError, match="no seismometer channel") as error:
        choose_sensor(rates)
    assert all(code in str(error.value) for code in rates)
