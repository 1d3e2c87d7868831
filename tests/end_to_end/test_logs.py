"""Logs as historians, loggers and spreadsheets write them, through `inspect` and `replay`."""
import json
import random
import select
from datetime import datetime, timedelta, timezone

import pytest

from conftest import faultline, start, table

START = datetime(2024, 2, 13, 13, 5)
EPOCH = START.replace(tzinfo=timezone.utc).timestamp()
COUNT = 40
# Every export below holds these values, a minute apart.
FLOW = [round(12.5 + (7 * i % 11) / 4, 2) for i in range(COUNT)]
TEMP = [round(-3.25 + (5 * i % 13) * 1.5, 2) for i in range(COUNT)]


class Row:
    def __init__(self, i):
        self.i, self.t, self.epoch = i, START + timedelta(minutes=i), int(EPOCH) + 60 * i
        self.days = self.epoch / 86400 + 25569
        self.f, self.c = FLOW[i], TEMP[i]
        self.fc, self.cc = (str(value).replace(".", ",") for value in (self.f, self.c))


def export(head, *forms, by_tag=False, order=range(COUNT), tail=""):
    """A line for each row and form. The forms' fields are those of Row."""
    pairs = [(form, i) for form in forms for i in order] if by_tag else [(form, i) for i in order for form in forms]
    return head + "".join(form.format(**vars(Row(i))) + "\n" for form, i in pairs) + tail


def plant_for(folder, columns, sample_time, extra=""):
    outputs = ", ".join(f"{{name: c{i}, column: {json.dumps(name, ensure_ascii=False)}{extra}}}"
                        for i, name in enumerate(columns))
    (folder / "plant.yaml").write_text(
        f"format: 1\nname: p\nsample_time: {sample_time}\noutputs: [{outputs}]\ndetectors: {{glr: {{window: 2}}}}\n"
        f"model: {{A: [[0]], C: {[[0]] * len(columns)}, Q: 1, R: 1.0e+6}}\n")
    return folder / "plant.yaml"


@pytest.fixture
def inspect(tmp_path):
    def run(log, *flags, status=0):
        (tmp_path / "log").write_bytes(log.encode() if isinstance(log, str) else log)
        done = faultline("inspect", tmp_path / "log", "--json", *flags, status=status)
        return {**json.loads(done.stdout), "warnings": done.stderr} if status == 0 else done.stderr
    return run


@pytest.fixture
def replay(tmp_path):
    """Each frame's values, by way of a pipe and a plant that predicts 0."""
    def run(log, columns, sample_time, *flags, extra=""):
        faultline("replay", plant_for(tmp_path, columns, sample_time, extra), "-", "--results", tmp_path / "out.csv",
                  *flags, stdin=log)
        return {int(row["frame"]): tuple(float(cell) if (cell := row[f"residual.c{i}"]) else None
                                         for i in range(len(columns))) for row in table(tmp_path / "out.csv")}
    return run


def names(found):
    return [channel["name"] for channel in found["channels"]]


def each(found, field):
    return [channel[field] for channel in found["channels"]]


ISO = "{t:%Y-%m-%d %H:%M:%S}"
PLAIN = ISO + ",{f},{c}"
BACKWARDS = range(COUNT - 1, -1, -1)
NAMES = ["flow", "temp"]
# The log, its channels, and its first time: EPOCH, 0, or None if it has no times.
EXPORTS = {
    "pandas index": (export(",time,flow,temp\n", "{i}," + PLAIN), NAMES, EPOCH),
    "pandas dates": (export(",flow,temp\n", PLAIN), NAMES, EPOCH),
    "pandas twice": (export(",Unnamed: 0,flow,temp\n", "{i},{i},{f},{c}"), NAMES, None),
    "pandas unnamed": (export(",0,1\n", "{i},{f},{c}"), ["0", "1"], None),
    "pandas levels": (export(",flow,temp\n,l/s,degC\ntime,,\n", PLAIN), NAMES, EPOCH),
    "pandas spans": (export("elapsed,flow,temp\n", "0 days 00:{i:02}:00,{f},{c}"), NAMES, 0),
    "R": ('"flow" "temp"\n' + "".join(f'"{i + 1}" {FLOW[i]} {TEMP[i]}\n' for i in range(COUNT)), NAMES, None),
    "R with dates": (export('"date","flow","temp"\n', '"1{i:02}","' + ISO + '",{f},{c}'), NAMES, EPOCH),
    "NumPy": (export("# run 3 of 7\n# time flow temp\n", "{epoch:.18e} {f:.18e} {c:.18e}"), NAMES, EPOCH),
    "Fortran": (export("", "   {f:.4f}D+00  {c:9.4f}"), ["column1", "column2"], None),
    "blanks with dates": (export("timestamp  flow  temp\n---------  ----  ----\n", ISO + "  {f}  {c}"), NAMES, EPOCH),
    "names lined up with tabs": (export("time\t\tflow\t\ttemp\n", ISO + "\t{f}\t{c}"), NAMES, EPOCH),
    "blanks with PM": (export("Date Time flow temp\n", "{t:%m/%d/%Y %I:%M %p} {f} {c}"), NAMES, EPOCH),
    "lines in quotes": (export('"time,""flow"",temp"\n', '"' + PLAIN + '"'), NAMES, EPOCH),
    "blanks with units": (export("Time (min) flow (l/s) temp (K)\n", "{i} {fc} {cc}"), ["flow (l/s)", "temp (K)"], 0),
    "blanks in names": (export("feed flow   wall temp\n", "{f:9}   {c:9}"), ["feed flow", "wall temp"], None),
    "NOAA": (export("#YY  MM DD hh mm flow temp\n#yr  mo dy hr mn m/s  degC\n", "{t:%Y %m %d %H %M} {f} {c}"),
             NAMES, EPOCH),
    "no header": (export("", PLAIN), ["column2", "column3"], EPOCH),
    "no header, epoch": (export("", "{epoch}000;{fc};{cc}"), ["column2", "column3"], EPOCH),
    "no header, index": (export("Run of 13 February\n", "{i}\t{f}\t{c}"), ["column2", "column3"], None),
    "numbers for names": (export("time,101,102\n", PLAIN), ["101", "102"], EPOCH),
    "tags that start with digits": (export("time,10FIC101,21m\n", PLAIN), ["10FIC101", "21m"], EPOCH),
    "TOA5": (export('"TOA5","Site","CR1000","1234","CR1000.Std.32","CPU:a.CR1","5678","Min"\n'
                    '"TIMESTAMP","RECORD","flow","temp"\n"TS","RN","l/s","Deg C"\n"","","Avg","Smp"\n',
                    '"' + ISO + '",71{i:02},{f},{c}'), NAMES, EPOCH),
    "HOBO": (export('"Plot Title: 2071"\n"#","Date Time, GMT+01:00","flow","temp","Host Connected"\n',
                    "{i},{t:%m/%d/%y %I:%M:%S %p},{f},{c},"), NAMES, EPOCH),
    "logger": (export("Model,GL840\nInterval,60\nChannels,2\nCH,Name,Range,Max\n1,flow,10V,100\n2,temp,TC,400\n"
                      "Data\nNumber,Date&Time,ms,flow,temp,Alarm\nNO.,Time,ms,l/s,degC,A1\n",
                      "{i},{t:%Y/%m/%d %H:%M:%S},0,+{f},{c:+},LLLL"), NAMES, EPOCH),
    "long preamble": (export("".join(f"Setting {i}: {i}\n" for i in range(400)) + "time,flow,temp\n", PLAIN),
                      NAMES, EPOCH),
    "described": (export("Tag;flow;temp\nDescription;Feed flow;Wall temperature\nUnit;l/s;°C\nMin;0;-50\nMax;99;50\n",
                         "{t:%d.%m.%Y %H:%M};{fc};{cc}"), NAMES, EPOCH),
    "groups and totals": (export("Report,,\n,,\n,Pump,\ntime,flow,temp\n", PLAIN, tail=",,\nAverage,13.1,4\n"),
                          NAMES, EPOCH),
    "names in two lines": (export('time,"flow\n(l/s)","temp\n(K)"\n', PLAIN), ["flow (l/s)", "temp (K)"], EPOCH),
    "Excel days": (export("Time,flow,temp\n", "{days:.8f},{f},{c}"), NAMES, EPOCH),
    "Excel days, no name": (export(";flow;temp\n", "{days:.8f};{f};{c}").replace(".", ","), NAMES, EPOCH),
    "Excel date and time": (export("Date,Time,flow,temp\n", "{t:%m/%d/%Y} 0:00,{t:%H:%M},{f},{c}"), NAMES, EPOCH),
    "nanoseconds": (export("ts,flow,temp\n", "{epoch}000000000,{f},{c}"), NAMES, EPOCH),
    "compact dates": (export("stamp,flow,temp\n", "{t:%Y%m%d%H%M%S},{f},{c}"), NAMES, EPOCH),
    "packed clock": (export("Date,Time,flow,temp\n", "{t:%Y%m%d,%H%M%S},{f},{c}"), NAMES, EPOCH),
    "dotted clock": (export("Date;Time;flow;temp;;\n", "{t:%d/%m/%Y;%H.%M.%S};{fc};{cc};;"), NAMES, EPOCH),
    "clock before date": (export("flow|Time|Date|temp\n", "{f}|{t:%H:%M:%S|%d-%b-%y}|{c}"), NAMES, EPOCH),
    "T is a temperature": (export("flow,T\n", "{f},{c}"), ["flow", "T"], None),
    "values with units": (export("time,flow,temp\n", ISO + ",{f}%,{c} °C"), NAMES, EPOCH),
    "twins": (export("time,value,value\n", PLAIN), ["value", "value_2"], EPOCH),
    "quality beside each": (export("time,flow,flow quality,temp,temp quality\n", ISO + ",{f},192,{c},Good"),
                            NAMES, EPOCH),
    "newest first": (export("time,flow,temp\n", PLAIN, order=BACKWARDS), NAMES, EPOCH),
    "shuffled": (export("time,flow,temp\n", PLAIN, order=random.Random(1).sample(range(COUNT), COUNT)), NAMES, EPOCH),
    "two rows swapped": (export("time,flow,temp\n", PLAIN, order=[*range(9), 10, 9, *range(11, COUNT)]), NAMES, EPOCH),
    "each row twice": (export("time,flow,temp\n", PLAIN, PLAIN), NAMES, EPOCH),
    "exports that overlap": (export("time,flow,temp\n", PLAIN, order=[*range(25), *range(15, COUNT)]), NAMES, EPOCH),
    "exports in the wrong order": (export("time,flow,temp\n", PLAIN, order=[*range(25, COUNT), *range(25)]),
                                   NAMES, EPOCH),
    "joined": (export("Site 1\ntime,flow,temp\n,l/s,K\n", PLAIN, order=range(20))
               + export("\ufeffSite 1\ntime,flow,temp\n,l/s,K\n", PLAIN, order=range(20, COUNT)), NAMES, EPOCH),
    "PI": (export("tag,time,value,status\n", "flow,{t:%d-%b-%y %H:%M:%S},{f},0", "temp,{t:%d-%b-%y %H:%M:%S},{c},0",
                  by_tag=True), NAMES, EPOCH),
    "PI DataLink": (export("flow,,temp,\n", ISO + ",{f}," + ISO + ",{c}"), NAMES, EPOCH),
    "Wonderware": (export("DateTime,TagName,Value,vValue,Quality,QualityDetail,OPCQuality\n",
                          ISO + ".0000000,flow,{f},{f},0,192,192", ISO + ".0000000,temp,{c},{c},0,192,192"),
                   NAMES, EPOCH),
    "Ignition": (export("tagid,intvalue,floatvalue,stringvalue,dataintegrity,t_stamp\n", "7,,{f},,192,{epoch}013",
                        "9,NULL,{c},,192,{epoch}013"), ["7", "9"], EPOCH + 0.013),
    "WinCC": (export('"VarName";"TimeString";"VarValue";"Validity";"Time_ms"\n'
                     '"$RT_OFF$";"13.02.2024 12:00:00";0;2;45335500000\n',
                     '"flow";"{t:%d.%m.%Y %H:%M:%S}";{fc};1;{epoch}0', '"temp";"{t:%d.%m.%Y %H:%M:%S}";{cc};1;{epoch}0',
                     tail='"$RT_COUNT$";82;;;\n'), NAMES, EPOCH),
    "WinCC trend": (export("flow Time;flow ValueY;temp Time;temp ValueY\n",
                           "{t:%d.%m.%Y %H:%M}:00;{fc};{t:%d.%m.%Y %H:%M}:02;{cc}"),
                    ["flow ValueY", "temp ValueY"], EPOCH),
    "FactoryTalk": (export(";Date,Time,Millitm,Tagname,Value,Status,Marker\n",
                           '{t:%m/%d/%Y,%H:%M:%S},250,"flow",{f},,', '{t:%m/%d/%Y,%H:%M:%S},250,"temp",{c},,'),
                    NAMES, EPOCH + 0.25),
    "InfluxDB": (export("#group,false,false,true,false,false,true,true\n#default,_result,,,,,,\n"
                        ",result,table,_start,_time,_value,_field,_measurement\n",
                        ",,0,2024-01-01T00:00:00Z,{t:%Y-%m-%dT%H:%M:%SZ},{f},flow,plant",
                        ",,1,2024-01-01T00:00:00Z,{t:%Y-%m-%dT%H:%M:%SZ},{c},temp,plant", by_tag=True), NAMES, EPOCH),
    "tags, newest first": (export("Tag,Timestamp,Value\n", "flow," + ISO + ",{f}", "temp," + ISO + ",{c}", by_tag=True,
                                  order=BACKWARDS), NAMES, EPOCH),
    "tags scanned in turn": (export("Zeit;Messpunkt;Zahl\n", "{t:%d.%m.%Y %H:%M}:00;flow;{fc}",
                                    "{t:%d.%m.%Y %H:%M}:40;temp;{cc}"), NAMES, EPOCH),
    "a tag called Total": (export("tag,time,value\n", "Total," + ISO + ",{f}", "Max," + ISO + ",{c}"),
                           ["Total", "Max"], EPOCH),
    "a note long before": (export("tag,time,value\nflow,2024-01-01 09:00:07,Scan Off\n", "flow," + ISO + ",{f}",
                                  "temp," + ISO + ",{c}"), NAMES, EPOCH),
    "codes, no header": (export("", "flow," + ISO + ",{f},0", "temp," + ISO + ",{c},0"), NAMES, EPOCH),
    "tags and a total": (export("tag,time,value\n", "flow," + ISO + ",{f}", "temp," + ISO + ",{c}", tail="Total,,9\n"),
                         NAMES, EPOCH),
    "tags, no header": (export("", "flow," + ISO + ",{f},Good", "temp," + ISO + ",{c},Good", by_tag=True),
                        NAMES, EPOCH),
    "a value in each row": (export("time,flow,temp\n", ISO + ",{f},", ISO + ".400,,{c}"), NAMES, EPOCH),
    "a remark is no tag": (export("time,mode,flow,temp\n", ISO + ",mode {fc[1]},{f},{c}"), NAMES, EPOCH),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_is_read_alike_with_and_without_a_plant(name, inspect, replay):
    log, columns, first_time = EXPORTS[name]
    found = inspect(log)
    assert (names(found), found["rows"], each(found, "missing")) == (columns, COUNT, [0, 0])
    assert (each(found, "min"), each(found, "max")) == ([min(FLOW), min(TEMP)], [max(FLOW), max(TEMP)])
    assert (found["sample_time"], found["first_time"]) == (None if first_time is None else 60, first_time)
    assert replay(log, columns, 60) == dict(enumerate(zip(FLOW, TEMP)))


def timed(times, name="time"):
    return f"{name},x\n" + "".join(f"{time},{i % 7}.5\n" for i, time in enumerate(times))


def stamps(first, seconds, count, form="%Y-%m-%d %H:%M:%S"):
    return [f"{first + timedelta(seconds=seconds * i):{form}}" for i in range(count)]


@pytest.mark.parametrize("period", [0.001, 1 / 60, 0.25, 1, 1.5, 15, 45, 180, 900, 3600, 86400])
def test_the_period_is_found_under_jitter_and_gaps(period, inspect):
    chance = random.Random(2)
    frames = [frame for frame in range(600) if frame in (0, 599) or chance.random() > 0.1 and not 200 < frame < 300]
    found = inspect(timed(period * (0.9993 * frame + chance.uniform(-0.15, 0.15)) for frame in frames))
    assert (found["sample_time"], found["rows"], found["frames"]) == (period, len(frames), 600)


def test_an_exact_period_is_not_rounded(inspect):
    assert inspect(timed(f"{1.024 * i:.3f}" for i in range(99)))["sample_time"] == 1.024


def test_rows_whose_seconds_a_spreadsheet_dropped_keep_their_period(inspect):
    times = stamps(START + timedelta(seconds=30), 10, 200, "%m/%d/%Y %H:%M")
    found = inspect(timed(times[:99] + times[117:]))
    assert (found["sample_time"], found["rows"], found["frames"]) == (10, 182, 200)


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"])
def test_later_rows_tell_day_from_month(form, inspect):
    first = datetime(2024, 3, 4)
    expected = first.replace(tzinfo=timezone.utc).timestamp()
    found = inspect(timed(stamps(first, 60, 14000, form)))
    assert (found["first_time"], found["gaps"], found["warnings"]) == (expected, 0, "")
    found = inspect(timed(stamps(first, 3600, 30, form)))
    assert found["first_time"] == expected and "--date-order" in found["warnings"]
    assert "--date-order" in inspect(timed(stamps(first, 3600, 20, form)), status=1)
    assert "--date-order" in inspect(timed(stamps(first, 86400, 5, form)), status=1)


@pytest.mark.parametrize("name, step, period, warned", [
    ("time", 1 / 6, 14400, False), ("timestamp", 0.1, 0.1, False), ("date", 1, 86400, True), ("time", 1, 1, True)])
def test_a_spreadsheets_days_are_told_from_seconds(name, step, period, warned, inspect):
    log = timed((f"{45335 + step * i:.8f}" for i in range(30)), name)
    found = inspect(log)
    assert (found["sample_time"], "--time-unit" in found["warnings"]) == (period, warned)
    assert inspect(log, "--time-unit", "excel")["sample_time"] == pytest.approx(86400 * step)


@pytest.mark.parametrize("seconds", [3600, 86400])
def test_the_next_day_shows_that_a_short_year_comes_first(seconds, inspect):
    found = inspect(timed(stamps(START, seconds, 30, "%y-%m-%d %H:%M")))
    assert (found["first_time"], found["gaps"]) == (EPOCH, 0)


def test_runs_that_each_count_from_zero_stay_in_their_order(replay):
    assert replay(timed([0, 1, 2] * 5), ["x"], 1) == {i: (i % 7 + 0.5,) for i in range(15)}


@pytest.mark.parametrize("seconds", [600, 3600])
@pytest.mark.parametrize("change, before, after", [(datetime(2024, 3, 31, 1), 1, 2), (datetime(2024, 10, 27, 1), 2, 1)])
def test_summer_time_makes_no_gap_and_loses_no_row(change, before, after, seconds, inspect):
    utc = [change + timedelta(seconds=seconds * i) for i in range(-20, 20)]
    local = [time + timedelta(hours=before if time < change else after) for time in utc]
    rows = [f"{time},{i}.5" for i, time in enumerate(local)]
    for lines in (["time,x", *rows], ["time,x", *reversed(rows)],
                  ["tag,time,value", *(f"{tag},{row}" for tag in "ab" for row in rows)]):
        found = inspect("\n".join(lines))
        assert (found["rows"], found["frames"], found["sample_time"]) == (40, 40, seconds)
        assert found["last_time"] == local[-1].replace(tzinfo=timezone.utc).timestamp()
        assert "summer time" in found["warnings"]
        found = inspect("\n".join(lines), "--time-zone", "Europe/Berlin")
        assert (found["rows"], found["frames"], found["warnings"]) == (40, 40, "")
        assert found["last_time"] == utc[-1].replace(tzinfo=timezone.utc).timestamp()


def test_a_column_may_start_late_and_so_may_its_decimals(inspect):
    found = inspect("a\tb\tc\td\n" + "3\t\tBad Input\t1,234\n4\t\tNo Data\t2\n" * 3000 + "5\t7\t8\t0,5\n")
    assert (each(found, "missing"), each(found, "max")) == ([0, 6000, 6000, 0], [5, 7, 8, 2])


def test_a_column_that_is_mostly_absent_is_still_a_channel(inspect):
    for absent in ("", ",", ",Tag not found"):
        found = inspect("time,a,b\n" + "".join(f"{i},1.5{f',{i}.25' if i > 90 else absent}\n" for i in range(99)))
        assert (names(found), found["rows"], each(found, "missing")) == (["a", "b"], 99, [0, 91])


def test_a_garbled_first_row_is_reported(inspect):
    assert inspect(b"time,a,b\n\x93\x01zz\n0,1,2\n1,2,3\n2,3,4\n")["skipped_lines"] == [2]


def test_a_log_that_is_cut_off_gives_no_wrong_value(inspect):
    log = export("time,flow,temp\n", ISO + ",{f},{c:.2f}") + "2024-02-13 13:45:00,13,-77.25"
    assert each(inspect(log), "min")[1] == -77.25
    found = inspect(log[:-4])
    assert (found["rows"], each(found, "missing")) == (41, [0, 1]) and ":42: the log is cut off" in found["warnings"]
    assert inspect(log[:-8])["skipped_lines"] == [42]


def test_sentinels_are_suggested_and_are_missing_once_declared(inspect, replay):
    log = "a;b;c\n1,5;888,8;99,9\n-9999;888,8;100\n2,5;888,8;Aus\n3;888,8;98\n"
    assert each(inspect(log), "likely_sentinels") == [[-9999], [888.8], []]
    for flags in (["--missing", "-9999,888.8,aus"], ["--missing=888,8;Aus", "--missing", "-9999"]):
        found = inspect(log, *flags)
        assert (each(found, "missing"), each(found, "min"), found["warnings"].count("\n")) == (
            [1, 4, 1], [1.5, None, 98], 1)
    assert replay(log, ["a"], 1, extra=", missing: [-9999, 3]") == {0: (1.5,), 1: (None,), 2: (2.5,), 3: (None,)}


def test_bad_quality_is_missing_and_slower_tags_hold_their_value(inspect, replay):
    lines = [f"fast,{i},{i + 0.5},{'Bad' if i == 3 else 'Good'}" for i in range(24) if i != 5]
    lines += [f"slow,{i},{i},Good" for i in (0, 4, 8, 12)] + ["pump,0,Off,Good", "pump,7,On,Good", "pump,9,Off,Good"]
    log = "\n".join(["tag,time,value,quality", *lines, "batch,2,Lager,Good"])
    found = inspect(log)
    assert (names(found), found["sample_time"]) == (["fast", "slow", "pump"], 1)
    assert replay(log, names(found), 1) == {
        i: (None if i == 3 else i + 0.5, min(i // 4 * 4, 12) if i < 18 else None, int(7 <= i < 9))
        for i in range(24) if i != 5}


@pytest.mark.parametrize("by_tag", [False, True])
def test_jitter_drift_and_gaps_put_no_value_in_another_frame(by_tag, replay):
    chance = random.Random(3)
    frames = [frame for frame in range(900) if frame < 5 or chance.random() > 0.05 and not 400 < frame < 420]
    values = [(10.01 * frame + delay + chance.uniform(-1, 1) * (frame > 0), tag, frame)
              for tag, delay in (("a", 0), ("b", 0.1), ("c", 6)) for frame in frames]
    log = "time,tag,value\n" + "".join(f"{t},{tag},{x}\n" for t, tag, x in (values if by_tag else sorted(values)))
    assert replay(log, "abc", 10) == {frame: (frame,) * 3 for frame in frames}


def test_machines_that_share_a_table_each_get_their_channels(inspect):
    found = inspect(export("time,machine,flow,temp\n", ISO + ",P1,{f},{c}", ISO + ",P2,{c},{f}"))
    assert (names(found), found["rows"]) == (["P1.flow", "P1.temp", "P2.flow", "P2.temp"], COUNT)
    assert each(found, "max") == [max(FLOW), max(TEMP), max(TEMP), max(FLOW)]


def test_another_period_is_refused_unless_resampled(tmp_path, replay):
    log = "time,x\n" + "".join(f"{i},{i * i}\n" for i in range(6))
    assert "--resample 2" in faultline("replay", plant_for(tmp_path, ["x"], 2), "-", stdin=log, status=1).stderr
    assert replay(log, ["x"], 2, "--resample", 2) == {0: (0.5,), 1: (6.5,), 2: (20.5,)}
    tags = export("tag,time,value\n", "x," + ISO + ",{f}")
    assert "60 s apart" in faultline("replay", plant_for(tmp_path, ["x"], 2), "-", stdin=tags, status=1).stderr


def test_a_log_without_a_header_is_matched_by_position(tmp_path, replay):
    for form in ("{f} {c}", "{epoch} {f} {c}"):
        assert replay(export("", form), NAMES, 60) == dict(enumerate(zip(FLOW, TEMP)))
    done = faultline("replay", plant_for(tmp_path, NAMES, 60), "-", stdin=export("", "{f} {c} {f}"), status=1)
    assert "3 columns of values for the plant's 2" in done.stderr and "column: column1" in done.stderr


def test_tags_from_a_live_pipe_are_diagnosed_as_they_come(tmp_path):
    with start("replay", plant_for(tmp_path, NAMES, 60), "-") as running:
        running.stdin.write(export("tag,time,value\n", "flow," + ISO + ",{f}", "temp," + ISO + ",{i}{i}{i}.5"))
        running.stdin.flush()
        assert select.select([running.stdout], [], [], 60)[0] and "raised" in running.stdout.readline()


def test_a_code_page_can_be_named(inspect):
    log = "Время;Давление\n0;1,5\n2;2,5\n".encode("cp1251")
    assert "--encoding" in inspect(log)["warnings"]
    found = inspect(log, "--encoding", "windows-1251")
    assert (names(found), found["sample_time"]) == (["Давление"], 2)
    assert "is not known" in inspect(log, "--encoding", "runes", status=1)


@pytest.mark.parametrize("log, cause", [
    ("a,b\n", "no rows"), ("a,b\nx,y\n", "no column holds measurements"), ('{"a": 1}\n', "JSON"),
    ("a,b\n1,5,2,5\n", "has 4 cells"), ("a\tb\n1,234\t2\n", "--decimal"), ("tag,value\na,1\nb,2\n", "--time-column"),
    ("a,b\n1 kW,2\n3 MW,4\n", "one unit"), ("a,b\n1,2\nb,a\n3,4\n", "another order")])
def test_a_refusal_names_its_cause(log, cause, inspect):
    assert cause in inspect(log, status=1)


def test_inspect_tells_people_what_it_found():
    log = export("no;Zeit;flow [l/s];note\n", "{i};{t:%d.%m.%Y %H:%M};{fc};ok", order=[0, 1, 2, 5, 6, 7])
    shown = " ".join(faultline("inspect", "-", stdin=log).stdout.split())
    for part in ("delimiter semicolon, decimal comma", "2024-02-13 13:05:00 to 2024-02-13 13:12:00", "time 60 s",
                 "gaps 1, of 2 frames", "flow [l/s] l/s 0 12.5 14.75", "no numbers the rows", "note holds text"):
        assert part in shown


def read_plainly(path):
    """The reference logs' columns of numbers, each by the rules of its own folder."""
    delimiter = {"skab": ";", "solar": "\t", "labview": "\t"}.get(next(
        (part for part in path.parts[-3:-1] if part in ("skab", "solar", "labview")), ""), ",")
    lines = path.read_bytes().decode("latin-1").replace("\r\n", "\n").strip("\n").split("\n")
    top = next((i for i, line in enumerate(lines) if line.startswith("X_Value")), 0)
    header, *rows = ([cell.strip() for cell in line.split(delimiter)] for line in lines[top:])
    rows = [row for row in rows if len(row) <= len(header) + 1]
    others = ("datetime", "Time (sec)", "X_Value", "Comment", "Datum & Uhrzeit", "Systemzeit", "Systemdatum")
    return {name: [float(row[i].replace(",", ".")) for row in rows]
            for i, name in enumerate(header) if name not in others and rows[0][i]}


def test_every_reference_log_is_read_rightly(reference):
    periods = {"skab": 1, "solar": 60, "tep": None, "mimo_energy_balance.txt": 1, "mimo_steps.txt": 3,
               "short.lvm": 3.90625e-5, "with_comments.lvm": 1, "with_empty_fields.lvm": 0.001}
    paths = [path for path in (reference / "data").rglob("*.*") if path.suffix != ".md"]
    known = [(path, periods[part]) for path in paths for part in path.relative_to(reference).parts if part in periods]
    assert len(known) >= 65
    for path, period in known:
        found, columns = json.loads(faultline("inspect", path, "--json").stdout), read_plainly(path)
        assert [(one["name"], found["rows"], one["missing"], one["min"], one["max"]) for one in found["channels"]] == [
            (name, len(values), 0, min(values), max(values)) for name, values in columns.items()], path
        assert found["sample_time"] == period, path
        assert found["skipped_lines"] == ([584] if path.name == "20170716.csv" else []), path
