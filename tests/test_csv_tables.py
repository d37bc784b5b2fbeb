"""Inflow schedules and speed tables."""

import numpy as np
import pytest
from floors import corridor
from hypothesis import given
from hypothesis import strategies as st

import femcrowd as fc

pytestmark = pytest.mark.filterwarnings("ignore:.*read the column")
ROWS = [[0, 1.5], [90, 0.25], [1200, 0]]


def saved(folder, text, encoding="utf-8"):
    (folder / "a.csv").write_bytes(text.encode(encoding))
    return folder / "a.csv"


@pytest.mark.parametrize(
    "text",
    [
        "0,1.5\n90,0.25\n1200,0",
        "Gate A, north\nYear,2024\n\ntime,rate\n0,1.5\n,\n# lull\n90,.25\n1.2e3,0\n\n",
        "sep=;\r\nZeit [s];Zufluss [1/s];\r\n0;1,5;\r\n90;0,25;\r\n1.200,0;0;\r\n",
        'time,rate\n0,"1,5"\n90,"0,25"\n1\u202f200,0',
        "rate\tremark\ttime\n1.5\tbusy\t0\n0.25\t\t90\n0\t\t1200",
        "# t rate\n  0   1.5\n 90   0.25\n1200  0",
        "time_min,PeoplePerMinute\n0,90\n1.5,15\n20,0",
        ",time,flow\n,min,p/h\n,0,5400\n,1.5,900\n,20,0",
        "باب الملك\nالوقت (دقيقة)؛المعدل (شخص/دقيقة)\n٠؛٩٠\n١٫٥؛١٥\n٢٠؛٠",
        "time,rate\nminutes,people per hour\n0,5400\n1.5,900\n20,0",
        "time (min),rate\n,Pers. pro Minute\n0,90\n1.5,15\n20,0",
        "rate,time\n# measured\n1.5,0\n0.25,90\n0,1200",
        "t [s],q [ped s^-1]\n0,1.5\n90,0.25\n1200,0",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_schedule_reads_the_same_however_it_is_saved(tmp_path, text, encoding):
    assert fc.read_inflow(saved(tmp_path, text, encoding)) == pytest.approx(np.array(ROWS))


@given(
    st.lists(st.tuples(*2 * [st.integers(0, 10**7)]), min_size=1, max_size=4),
    st.sampled_from([",.", ";,", ";.", "\t,", "\t.", "|,", " ."]),
    st.sampled_from(["", "density{}speed\n", "Trial 7\ndensity{}speed\n"]),
)
def test_numbers_are_read_exactly_or_refused_as_ambiguous(tmp_path_factory, rows, marks, head):
    values = np.array(rows) / 1000
    lines = [marks[0].join(f"{x:.10g}".replace(".", marks[1]) for x in row) for row in values]
    path = saved(tmp_path_factory.mktemp("csv"), head.format(marks[0]) + "\n".join(lines))
    assert np.array_equal(fc.read_speeds(path, decimal=marks[1]), values)
    try:
        assert np.array_equal(fc.read_speeds(path), values)
    except fc.InputError as error:
        assert "decimals or thousands" in str(error)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time;rate\n0;2\n1.200;0", "line 3: '1.200' may have decimals or thousands"),
        ("time;rate\n0;0,5\n1.200;0", "line 3: '1.200' may have"),
        ("time,rate\n0,1,5\n60,0", "line 2 has more cells"),
        ("0,1\n30,1,5\n60,0", "line 2 has more cells"),
        ("0,1.5x\n30,1\n60,0", "line 1.*not a number"),
        ("time,rate\n0,\n30,1\n60,0", "line 2"),
        ("time,rate\nO,l\n30,1\n60,0", "line 2"),
        ("time,rate\n0,1\n30,\n60,0", "line 3: a cell is empty"),
        ("time,rate\n0,1\n60,0\nTotal,1", "line 4: 'Total' is not a number"),
        ("time,rate\n0,1\n60,-1", "line 3: the rate is negative"),
        ("time,rate\n9,1\n6,0", "line 3: the time goes back"),
        ("time,rate\n14:00,1\n14:05,0", "clock times"),
        ("time,people\n0,100\n60,0", "unit of the column 'people'"),
        ("time,rate (people/m/s)\n0,1\n60,0", "unit of the column"),
        ("time,people per 5 min\n0,1\n60,0", "unit of the column"),
        ("time,m/s\n0,1\n60,0", "unit of the column"),
        ("time (min),rate\n0,100\n60,0", "the rate has none"),
        ("time,rate\nmin,\n0,100\n60,0", "the rate has none"),
        ("time,rate\n,1/min\n0,100\n60,0", "the time has none"),
        ("time rate\nmin\n0 100\n60 0", "which columns the units"),
        ("Rates in people/min\ntime,rate\n0,100\n60,0", "other units"),
        ("time,A,B\n0,1,2\n60,0,0", "columns = "),
        ("", "no row"),
    ],
)
def test_doubtful_schedules_are_refused_with_their_place(tmp_path, text, cause):
    with pytest.raises(fc.InputError, match=f"a.csv.*{cause}"):
        fc.read_inflow(saved(tmp_path, text))


def test_a_code_page_is_refused_only_where_it_could_hide_a_unit(tmp_path):
    path = saved(tmp_path, "time,rate,remark\n-,-,-\n0,1.5,باب\n90,0.25,\n1200,0,", "cp1256")
    assert fc.read_inflow(path).tolist() == ROWS
    with pytest.raises(fc.InputError, match="line 1 is not valid UTF-8"):
        fc.read_inflow(saved(tmp_path, "time (دقيقة),rate\n0,1\n5,0", "cp1256"))


def test_words_that_may_be_a_unit_are_understood_or_reported(tmp_path):
    path = saved(tmp_path, "الوقت بالدقائق,شخص في الساعة\n0,5400\n1.5,900\n20,0")
    assert fc.read_inflow(path) == pytest.approx(np.array(ROWS))
    with pytest.warns(fc.FemcrowdWarning, match="'time dakika' as the time in s"):
        fc.read_inflow(saved(tmp_path, "time dakika,rate\n0,1\n5,0"))


def test_a_column_over_a_row_of_units_is_chosen_by_its_heading(tmp_path):
    path = saved(tmp_path, "t;A;B\nh;people per min;people per min\n0;6;30\n2;0;0")
    assert fc.read_inflow(path, columns=["t", "B"]).tolist() == [[0, 0.5], [7200, 0]]


def test_speed_units_and_column_order(tmp_path):
    path = saved(tmp_path, "Speed (km/h);Density (P/m²)\n5,04;0\n0;5,6")
    law = fc.TabulatedLaw(fc.read_speeds(path))
    densities = np.linspace(0, 6, 13)
    assert law.speed(densities) == pytest.approx(fc.Greenshields().speed(densities), abs=1e-11)
    assert (law.critical_density, law.capacity) == pytest.approx((2.8, 1.96))


def test_table_whose_straight_speeds_ripple_keeps_one_peak():
    rows = np.array([[0, 1.4], [1, 1.2], [2, 0.7], [3, 0.46], [5, 0]])
    with pytest.warns(fc.FemcrowdWarning, match="flows are joined"):
        law = fc.TabulatedLaw(rows)
    assert law.speed(rows[:, 0]) == pytest.approx(rows[:, 1])
    assert (law.critical_density, law.capacity) == pytest.approx((2, 1.4))


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([[0, 1.4], [4, 0.2]], "fall to 0"),
        ([[0, 1], [1, 1.2], [4, 0]], "rises at 1"),
        ([[0, 1], [2, 0.5], [2, 0]], "do not rise at 2"),
        ([[0, 1.4], [1, 1.4], [2, 0.3], [4, 0.3], [5, 0]], "single peak"),
    ],
)
def test_bad_speed_tables_are_refused(rows, cause):
    with pytest.raises(fc.InputError, match=cause):
        fc.TabulatedLaw(rows)


def test_scenario_takes_its_tables_from_files(tmp_path):
    fc.write_mesh(corridor(), tmp_path / "corridor.msh")
    saved(tmp_path, "time;gate A;gate B\n0;9;0,5\n10;9;0,5\n14;0;0")
    (tmp_path / "speeds.csv").write_text("0,1.2\n5,0")
    (tmp_path / "a.toml").write_text(
        '[plan]\nfile = "corridor.msh"\n[speed]\nlaw = "table"\nrows = "speeds.csv"\n'
        '[[groups]]\nname = "all"\nroute = ["east"]\n[[groups.inflow]]\nline = "west"\n'
        'rate = { file = "a.csv", columns = ["time", "gate B"] }\n[run]\nuntil = 15\n'
    )
    scenario = fc.read_scenario(tmp_path / "a.toml")
    assert scenario.problem.law.capacity == pytest.approx(1.2 * 5 / 4)
    summary = scenario.run().summary
    assert summary["people"]["entered"] == pytest.approx(6)
    assert summary["settings"]["speed"]["rows"] == [[0, 1.2], [5, 0]]


def test_format_in_quotes_is_not_told_to_upgrade(tmp_path):
    (tmp_path / "a.toml").write_text('format = "1"\n[plan]\n')
    with pytest.raises(fc.InputError, match=r"format must be a whole number from 1 up, not '1'$"):
        fc.read_scenario(tmp_path / "a.toml")
