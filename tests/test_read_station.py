"""The publishers' formats. The small files here are made up, in each publisher's layout."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support import outside

import countlib as cl

NAN = np.nan
ECAD = """EUROPEAN CLIMATE ASSESSMENT & DATASET (ECA&D)

This is the blended series of station NOWHERE (STAID: 7)

STAID, SOUID,    DATE,   RR, Q_RR
     7,     1,20000228,  254,    0
     7,     1,20000229,    0,    0
     7,     1,20000301,  900,    1
     7,     1,20000302,-9999,    9
"""


def month(number, days):
    return f"XX000000007{2000}{number:02}PRCP" + "".join(
        days.get(d, "-9999   ") for d in range(1, 32)
    )


DLY = month(2, {28: "  254  S", 29: "    0T S"}) + "\n" + month(3, {1: "  900 OS", 2: "    0 GS"})
LONG = """XX000000007,20000228,PRCP,254,,,S,
XX000000007,20000228,SNOW,10,,,S,
XX000000007,20000229,PRCP,0,T,,S,0700
XX000000007,20000301,PRCP,900,,O,S,
XX000000007,20000302,PRCP,-9999,,,,
"""
EXPORT = """"STATION","NAME","DATE","PRCP","PRCP_ATTRIBUTES"
"XX000000007","NOWHERE, XX","2000-02-28","1.00",",,S"
"XX000000007","NOWHERE, XX","2000-02-29","0.00","T,,S"
"XX000000007","NOWHERE, XX","2000-03-01","3.54",",O,S"
"XX000000007","NOWHERE, XX","2000-03-02",,
"""
CANADA = """"Climate ID","Date/Time","Year","Month","Day","Max Temp (°C)",\
"Total Precip (mm)","Total Precip Flag"
"7","2000-02-28","2000","02","28","","25.4","E"
"7","2000-02-29","2000","02","29","","0.0","T"
"7","2000-03-01","2000","03","01","","0.0","C"
"7","2000-03-02","2000","03","02","","90.0","A"
"""
OLD_CANADA = '"Station Name","NOWHERE"\n"Latitude","53.17"\n\n"Legend"\n"T","Trace"\n\n' + CANADA
CLIMPACT = "2000 2 28 25.4 -99.9 -99.9\n2000  2 29 0 -99.9 -99.9\n2000 3 2 -99.9 -99.9 -99.9\n"
FILES = {
    "ECA&D": ECAD,
    "ECA&D from a spreadsheet": ECAD.replace(",", ";").encode("utf-16"),
    "dly": DLY,
    "dly, trimmed": "\r\n".join(line.rstrip() for line in DLY.split("\n")),
    "GHCN by station": LONG,
    "GHCN by station, named": "ID,DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME\n" + LONG,
    "Canada": CANADA.encode("utf-8-sig"),
    "Canada, old": OLD_CANADA.encode("latin-1"),
    "Canada from a spreadsheet": CANADA.replace('"', "")
    .replace(",", ";")
    .replace(".", ",")
    .upper(),
    "ClimPACT": CLIMPACT,
    "ClimPACT with commas": " ".join(CLIMPACT.split("  ")).replace(" ", ","),
    "ClimPACT with names": "Year Month Day PRCP TMAX TMIN\n" + CLIMPACT,
    "table": "Day,Rain (in)\n28/02/2000,1\n29/02/2000,T\n02/03/2000,n/a\n",
}


@pytest.mark.filterwarnings("ignore:.*order was assumed")
@pytest.mark.parametrize("kind", FILES)
def test_every_format_gives_the_same_days(read, kind):
    table = read(FILES[kind])
    assert list(table) == ["precip"]
    assert table.index.equals(pd.date_range("2000-02-28", "2000-03-02"))
    assert_allclose(table["precip"], [25.4, 0, NAN, NAN])


@pytest.mark.parametrize("content", [DLY, LONG, CANADA, FILES["table"]])
def test_a_trace_can_count_as_wet(read, content):
    table = read(content, trace=0.1)
    assert (table["precip"].iloc[1], table.attrs["traces"]) == (0.1, 1)


def test_an_exports_units_come_from_its_digits_or_are_asked_for(read):
    with pytest.raises(cl.DataError, match="units='us'"):
        read(EXPORT)
    assert_allclose(read(EXPORT, units="us")["precip"], [25.4, 0, NAN, NAN])
    assert_allclose(read(EXPORT.replace("1.00", "0.25"))["precip"].iloc[0], 6.35)
    with pytest.warns(cl.DataWarning, match="digits suggest units='us'"):
        assert read(EXPORT.replace("1.00", "0.25"), units="metric")["precip"].iloc[0] == 0.25
    heat = "STATION,DATE,TMAX\nXX000000007,2000-01-01,{}\n"
    assert [read(heat.format(value))["tmax"].item() for value in (21.5, 215)] == [21.5, 21.5]
    with pytest.raises(cl.DataError, match="what units tmax"):
        read(heat.format(50))
    assert read(heat.format(50), units="us")["tmax"].item() == 10


def test_several_files_join_by_year_and_by_variable(read, tmp_path):
    heat = ECAD.replace("RR", "TX").replace("  900", "  100")
    table = read(ECAD, ECAD.replace(",2000", ",2004"), heat)
    assert list(table) == ["tmax", "precip"] and len(table) == 1465
    assert table.loc["2004-02-28", "precip"] == table.loc["2000-02-28", "tmax"] == 25.4
    assert cl.read_station(tmp_path / "station*.txt").equals(table)


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        ([ECAD, ECAD.replace("254", "255")], "disagrees with an earlier file on 2000-02-28"),
        ([ECAD, ECAD.replace("  7,", "  8,")], "station 8, and an earlier file of 7"),
        ([LONG + "XX000000008,20000303,PRCP,1,,,S,\n"], "several stations"),
        ([DLY[:-30]], "line 2 is cut short"),
        ([CLIMPACT.replace("2 29", "2 30")], "line 2: '2000-2-30'"),
        ([CLIMPACT.replace("25.4", "-99")], "missing=-99"),
        (["2000 1 1 0 5.5 12.5\n2000 1 2 0 3 9"], "swapped"),
        (["date,tmax (C)\n2000-01-01 06:00,3\n2000-01-01 12:00,8"], "several readings"),
        (["date,rain (mm)\n" + "".join(f"2000-0{m},9\n" for m in range(1, 6))], "not daily"),
        (["date,tmax\n2000-01-01,3"], "units='metric'"),
        (["year,month,day,prcp,tmax,tmin\n2020,1,1,0.12,45,30"], "units='us'"),
        (["date,rain (cm)\n2020-01-01,0.5"], "is in 'cm'"),
        (["date,rain (mm)\n2020-01-01 09:00,2\n2020-01-01 21:00,2"], "several readings"),
        (["a,b\n1,2"], "no dates were recognised"),
    ],
)
def test_a_record_that_would_mislead_is_refused(read, contents, cause):
    with pytest.raises(cl.DataError, match=cause):
        read(*contents)


def test_the_real_files_agree_with_a_plain_reading():
    def found(name):
        return cl.read_station(outside(f"stations/{name}"))

    raw = pd.read_csv(outside("stations/RR_STAID000034.txt"), skiprows=19, skipinitialspace=True)
    assert_allclose(found("RR_STAID000034.txt")["precip"], raw["RR"].where(raw["Q_RR"] == 0) / 10)
    raw = pd.read_csv(outside("stations/sitka_weather_2021_full.csv"))
    assert_allclose(found("sitka_*")["tmax"], (raw["TMAX"] - 32) * 5 / 9, atol=1e-6)
    raw = pd.read_csv(outside("stations/en_climate_daily_AB_3012275_1982_P1D.csv"))
    assert_allclose(found("en_climate_*")["tmin"], raw["Min Temp (°C)"])
    old = outside("stations/eng-daily-01012000-12312000.csv")
    raw = pd.read_csv(old, skiprows=24, encoding="latin-1")
    assert_allclose(found(old.name)["precip"], raw["Total Precip (mm)"])
    raw = pd.read_fwf(outside("stations/CA006105978.dly"), widths=[11, 6, 4, 5, 1, 1], header=None)
    firsts = raw[(raw[2] == "TMAX") & (raw[3] != -9999) & raw[5].isna()]
    days = pd.to_datetime(firsts[1].astype(str), format="%Y%m")
    assert_allclose(found("CA006105978.dly").loc[days, "tmax"], firsts[3] / 10)
