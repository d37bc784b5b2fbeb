"""Reports, animations, PVD files and views."""

import dataclasses
import io
import json
import os
import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pytest
import pyvista
from floors import UNIT_LAW, lattice, room_problem
from matplotlib import colormaps
from PIL import Image, ImageSequence

import femcrowd as fc
from femcrowd.cli.main import main
from femcrowd.pictures import animation, report, report_tables, views
from femcrowd.results import exports
from femcrowd.scenario.steady import run_steady

MARKUP = '</script><img src=x onerror=alert(1)> {{7*7}} & "حجاج" $1^$'


class Page(HTMLParser):
    """The text, tags and addresses of an HTML file."""

    def __init__(self, path):
        super().__init__()
        self.text, self.tags, self.addresses = [], [], []
        self.source = path.read_text(encoding="utf-8")
        self.feed(self.source)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += [data] if data.strip() else []

    def after(self, label):
        return self.text[self.text.index(label) + 1]


@pytest.fixture(scope="module")
def block(tmp_path_factory):
    """4 people at density 0.2 in a corridor of 10 m by 2 m. The last leaves after 12.5 s."""
    mesh = fc.add_names(lattice(10, 2, 80, 1), lines={MARKUP: [(5, 2), (5, 0)]})
    crowd = fc.Group(MARKUP, ["east"], start=fc.Start(density=0.2))
    problem = fc.Problem(mesh, UNIT_LAW, [crowd])
    return fc.run(problem, 60, out=tmp_path_factory.mktemp("exports") / "block <b>")


@pytest.fixture(scope="module")
def page(block):
    assert main(["report", str(block.folder), "--threshold", "0.1"]) == 0
    return block.folder / "report.html"


def pixels_of_colour(picture, share):
    """Where a picture has the colour of this share of the scale, above the colour bar."""
    pixels = np.asarray(picture.convert("RGB"), int)
    colour = colormaps["YlOrRd"](float(share), bytes=True)[:3]
    return abs(pixels - colour).max(axis=2) < 12


def test_report_holds_the_figures_and_needs_no_other_file(page):
    seen = Page(page)
    assert float(seen.after("Mean journey").split()[0]) == pytest.approx(6.25, abs=0.1)
    assert (seen.after("On the floor at the start"), seen.after("− left")) == ("4.0", "4.0")
    assert abs(float(seen.after("= unaccounted for"))) < 1e-10
    assert seen.after("speed.jam_density") == "1.0"
    assert len(seen.addresses) == 9
    assert all(address.startswith("data:image/png;base64,") for address in seen.addresses)
    assert 'class="caution"' not in seen.source


def test_names_stay_text(page):
    seen = Page(page)
    assert seen.after(MARKUP) == "2.0"
    assert seen.after("groups[1].name") == MARKUP
    assert "block <b>" in seen.text
    assert (seen.tags.count("script"), seen.tags.count("img"), "b" in seen.tags) == (1, 10, False)


def test_report_of_an_interrupted_run_says_so(block, tmp_path):
    folder = shutil.copytree(block.folder, tmp_path / "cut")
    for frame in sorted((folder / "data").glob("frame_*"))[1:]:
        frame.unlink()
    seen = Page(fc.write_report(fc.load_result(folder)))
    assert any("unfinished" in text and "4.0 people inside" in text for text in seen.text)
    assert seen.after("Mean journey") == "not known until everyone has left"


@pytest.mark.slow
def test_report_of_a_steady_flow(tmp_path):
    crowd = fc.Group("all", ["east"], inflow=fc.Inflow("west", 0.16))
    problem = fc.Problem(lattice(10, 1, 10, 1), UNIT_LAW, [crowd])
    seen = Page(fc.write_report(run_steady(fc.Scenario(problem), "supercritical", 1, tmp_path)))
    assert (seen.after("east"), seen.after("Mean journey")) == ("0.160", "12.5 s")
    assert "Flow net" in seen.text
    assert "input" not in seen.tags


def test_report_lists_the_stages_of_longer_routes(block):
    crowd = fc.Group("all", ["west", "east"], start=fc.Start(people=0.1))
    result = fc.run(fc.Problem(lattice(2, 1, 4, 1), UNIT_LAW, [crowd]), 60, 60)
    assert [people for _, people in report_tables.stages(result)] == ["0.1", "0.1"]
    assert report_tables.stages(block) == []


def test_the_animation_of_a_report_is_thinned_to_fit(block, page, monkeypatch):
    whole = json.loads(re.search(r"const shots = (.*);", Page(page).source)[1])
    budget = sum(len(shot["picture"]) for shot in whole) // 2
    monkeypatch.setattr(report, "FILM_BYTES", budget)
    thin = report._film(block)
    assert sum(len(shot["picture"]) for shot in thin) <= budget
    assert (thin[0], thin[-1], len(whole)) == (whole[0], whole[-1], len(block.frames))


@pytest.mark.parametrize("count", [1, 2, 150, 151, 299, 300, 100_000])
def test_thinning_keeps_both_ends_and_an_even_pace(count):
    numbers = animation.spaced(count, 150)
    assert (numbers[0], numbers[-1]) == (0, count - 1)
    assert min(count, 75) <= len(numbers) <= 150
    assert len(set(np.diff(numbers[:-1]))) <= 1


def test_gif_shows_the_crowd_walking_out(block, tmp_path):
    assert main(["export", str(block.folder), "--out", str(tmp_path / "a.gif"), "--fps", "5"]) == 0
    with Image.open(tmp_path / "a.gif") as gif:
        assert (gif.n_frames, gif.info["duration"]) == (len(block.frames), 200)
        # The longest run of the darkest colour in any row is the crowd: 10 m − 0.8 m/s × t.
        widths = [
            pixels_of_colour(shot, 1).sum(axis=1).max() for shot in ImageSequence.Iterator(gif)
        ]
    assert 10 * np.array(widths[:12]) / widths[0] == pytest.approx(
        10 - 0.8 * np.arange(12), abs=0.3
    )


@pytest.mark.parametrize("field", ["velocity", f"potential_{MARKUP}"], ids=["cells", "points"])
def test_gif_of_other_fields(block, tmp_path, field):
    with Image.open(fc.write_gif(block, tmp_path / "a.gif", field, max_frames=2)) as gif:
        first, last = (np.asarray(shot.convert("RGB")) for shot in ImageSequence.Iterator(gif))
    assert exports.is_own(tmp_path / "a.gif")
    assert (first != last).any(axis=2).mean() > 0.1


def test_a_peak_smaller_than_a_pixel_is_shown():
    mesh = lattice(10, 2, 2000, 1)
    density = np.zeros(len(mesh.triangles))
    density[mesh.locate([(3.0001, 1), (5.5001, 1), (7.7001, 1)])] = 1
    crowd = fc.Group("all", ["east"], start=fc.Start(density=density))
    result = fc.run(fc.Problem(mesh, UNIT_LAW, [crowd]), 1e-6)
    film, frame = animation.Film(result, "density", [0]), result.frames[0]
    nobody = dataclasses.replace(frame, densities={"all": 0 * density})
    changed = np.asarray(film.picture(frame)) != np.asarray(film.picture(nobody))
    assert changed.any(axis=0).sum() == 3


def test_pvd_holds_every_time_and_field(block, tmp_path):
    assert main(["export", str(block.folder), "--out", str(tmp_path / "first" / "a&b.pvd")]) == 0
    reader = pyvista.get_reader((tmp_path / "first").rename(tmp_path / "moved") / "a&b.pvd")
    assert reader.time_values == block.times.tolist()
    for moment in reader.time_values:
        reader.set_active_time_value(moment)
        grid, own = reader.read()[0], block.to_pyvista(moment)
        assert grid.compute_cell_sizes()["Area"].sum() == pytest.approx(20)
        for name in own.array_names:
            assert np.array_equal(grid[name], own[name])


@pytest.mark.paraview
def test_paraview_opens_the_pvd(block, tmp_path):
    (tmp_path / "read.py").write_text(
        "import json, sys\nfrom paraview import simple\n"
        "reader = simple.PVDReader(FileName=sys.argv[1])\nreader.UpdatePipeline(1)\n"
        "ranges = {array.Name: array.GetRange() for array in reader.CellData}\n"
        "print(json.dumps([list(reader.TimestepValues), ranges]))"
    )
    command = ["pvpython", tmp_path / "read.py", fc.write_pvd(block, tmp_path / "a.pvd")]
    printed = subprocess.check_output(command, env={"PATH": "/usr/bin:/usr/local/bin"})
    times, ranges = json.loads(printed)
    assert times == block.times.tolist()
    assert ranges[f"density_{MARKUP}"] == pytest.approx([0, 0.2], abs=1e-3)


@pytest.mark.parametrize(
    ("command", "name"),
    [("report", "a.html"), ("export", "a.gif"), ("export", "a.pvd"), ("view", "a.png")],
)
def test_the_users_files_are_left_alone(block, tmp_path, capsys, command, name):
    (tmp_path / name).write_text("mine")
    assert main([command, str(block.folder), "--out", str(tmp_path / name)]) == 2
    assert "not made by femcrowd" in capsys.readouterr().err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "mine")]


def test_own_files_are_replaced_and_a_stale_report_goes(block, page, tmp_path):
    short = fc.run(fc.Problem(block.mesh, UNIT_LAW, [fc.Group("nobody", ["east"])]), 1)
    for result in (block, short):
        fc.write_pvd(result, tmp_path / "a.pvd")
    assert len(list((tmp_path / "a_frames").iterdir())) == len(short.frames)
    (tmp_path / "a.pvd").unlink()
    with pytest.raises(fc.InputError, match="in use"):
        fc.write_pvd(block, tmp_path / "a.pvd")
    folder = shutil.copytree(block.folder, tmp_path / "again")
    fc.run(fc.Problem(block.mesh, UNIT_LAW, [fc.Group("nobody", ["east"])]), 1, out=folder)
    assert not (folder / page.name).exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("export --out a.mp4", r"must end in \.gif or \.pvd"),
        ("export --out a.gif --fps 0", "a GIF plays from"),
        ("export --out a.gif --max-frames 1", "choose from 2"),
        ("export --out a.gif --field densty", "did you mean 'density'"),
        ("export --out a.pvd --fps 3", "--fps is for a GIF"),
        ("export --out a.gif --nodal", "--nodal is for a PVD"),
        ("report --out a.pdf", r"ends in \.html"),
        ("report --threshold -1", "must not be negative"),
        ("view --time -1", "must not be negative"),
    ],
)
def test_bad_options_exit_2(block, tmp_path, monkeypatch, capsys, arguments, cause):
    monkeypatch.chdir(tmp_path)
    assert main([*arguments.split(), str(block.folder)]) == 2
    assert re.search(cause, capsys.readouterr().err)
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="takes OpenGL away as on Linux")
@pytest.mark.slow
def test_without_gl_there_is_a_picture_or_a_message(block, tmp_path, monkeypatch):
    """With no screen and no driver for EGL, VTK crashes unless it finds OSMesa."""
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.setenv("__EGL_VENDOR_LIBRARY_FILENAMES", str(tmp_path / "none.json"))
    views._window_class.cache_clear()
    assert main(["view", str(block.folder), "--time", "0", "--out", str(tmp_path / "a.png")]) == 0
    with Image.open(tmp_path / "a.png") as picture:
        assert pixels_of_colour(picture, 1).mean() > 0.1
    assert exports.is_own(tmp_path / "a.png")
    with pytest.raises(fc.FemcrowdError, match=r"cannot open a window.*--out"):
        fc.view_result(block)
    views._window_class.cache_clear()


@pytest.mark.slow
def test_a_view_follows_its_slider(block):
    if not views._window_class():
        pytest.skip("this machine has no OpenGL")
    plotter = pyvista.Plotter(off_screen=True, window_size=(600, 400))
    slider = views._add_slider(plotter, views._build_scene(plotter, block, "density", 0), 0, 10)
    widths = []
    for moment in (0, 5):
        slider.GetRepresentation().SetValue(moment)
        slider.InvokeEvent("InteractionEvent")
        plotter.render()
        picture = Image.fromarray(plotter.screenshot(return_img=True))
        widths.append(pixels_of_colour(picture, 1).sum(axis=1).max())
    plotter.close()
    assert widths[1] / widths[0] == pytest.approx(0.6, abs=0.03)


@pytest.mark.browser
def test_report_works_in_chromium(block, page, tmp_path):
    from playwright.sync_api import expect, sync_playwright

    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    assert program, "install Chromium, or name it in CHROMIUM"
    alone = shutil.copy(page, tmp_path / "alone.html")
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=program).new_page(offline=True)
        faults, requests = [], []
        for event in ("pageerror", "console", "dialog"):
            tab.on(event, lambda fault: faults.append(fault))
        tab.on("request", lambda request: requests.append(request.url))
        tab.goto(alone.as_uri())

        def crowd_width():
            picture = Image.open(io.BytesIO(tab.locator("#film").screenshot()))
            return pixels_of_colour(picture, 1).sum(axis=1).max()

        whole = crowd_width()
        tab.get_by_label("Time", exact=True).fill("5")
        expect(tab.locator("#clock")).to_have_text("5 s, 2.4 people inside")
        assert crowd_width() / whole == pytest.approx(0.6, abs=0.03)
        tab.get_by_role("button", name="Play").click()
        expect(tab.locator("#clock")).to_contain_text(f"{block.times[-1]:.6g} s, 0.0 people")
        expect(tab.locator("#play")).to_have_text("Play")
        tab.locator("#facility").select_option("queue")
        expect(tab.locator("[data-facility]:visible")).to_have_attribute("data-facility", "queue")
        expect(tab.get_by_role("rowheader", name=MARKUP, exact=True)).to_be_visible()
        assert tab.evaluate("[...document.images].every((image) => image.naturalWidth > 500)")
        tab.set_viewport_size({"width": 400, "height": 800})
        assert tab.evaluate("document.documentElement.scrollWidth") <= 400
    assert (faults, [url for url in requests if not url.startswith("data:")]) == (
        [],
        [alone.as_uri()],
    )


@pytest.mark.slow
def test_report_names_the_model_that_made_it(tmp_path):
    result = fc.run(room_problem(0.5), 0.1, None, model="ctm")
    result = fc.Result(result.mesh, result.frames[-1:], result.summary, None)
    page = fc.write_report(result, tmp_path / "page.html").read_text(encoding="utf-8")
    assert "come from the cell transmission model" in page
