"""report.html, opened in a real browser."""

import io
from dataclasses import replace

import numpy as np
import pytest
from browser import drawn, opened
from PIL import Image
from sample_run import SURVEY, sample_run, wall

from deepc_inspection import fly, load_settings
from deepc_inspection.geometry.surface import Surface
from deepc_inspection.planning.ledger import Target
from deepc_inspection.report import write_report
from deepc_inspection.report.colouring import nearest_points
from deepc_inspection.report.view import MOST_FACETS, simplify
from deepc_inspection.settings import Settings

MARKUP = "</script><img src=x onerror=window.ran=1>{{ 7*7 }}"


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    """One page for all the tests, since drawing without a GPU is slow."""
    run = sample_run(SURVEY, MARKUP, settings=Settings(structure={"mesh": "<b>wall.stl"}), notes=(MARKUP,))
    run.targets += [Target(facet, 1.0) for facet in range(100, 126)]
    run.ticks = [replace(tick, latency_s=0.02) for tick in run.ticks]
    run.prediction_error_m = np.linspace(0.01, 0.08, 8)
    path = write_report(run, tmp_path_factory.mktemp("report"))
    with opened(path) as page:
        yield page


def scrub(page, step):
    page.fill("#step", str(step))
    page.wait_for_selector(f"#now:has-text('step {step} of')")


def test_scrubbing_moves_the_paths_and_recolours_the_targets(page):
    for step, inspected in ((0, 0), (2, 1), (5, 2)):
        scrub(page, step)
        assert len(drawn(page, "inspected")["x"]) == inspected
        assert len(drawn(page, "pending")["x"]) == 29 - inspected
        # Survey coordinates reach WebGL as small numbers, with their millimetres.
        assert drawn(page, "executed")["x"] == pytest.approx(5.123 + np.arange(step + 1))
        assert drawn(page, "predicted")["x"] == pytest.approx(5.123 + step + np.arange(9))


def test_the_view_really_shows_a_red_plan_and_a_green_path(page):
    scrub(page, 5)
    shot = Image.open(io.BytesIO(page.locator("#view").screenshot())).convert("RGB")
    pixels = np.array(shot, dtype=int)
    for colour in ((0xE0, 0x24, 0x24), (0x14, 0x91, 0x3F)):
        assert (np.abs(pixels - colour).max(axis=2) < 12).sum() > 20


def test_dragging_turns_the_view_and_scrubbing_keeps_it_so(page):
    def eye():
        return list(page.evaluate("document.getElementById('view')._fullLayout.scene.camera.eye").values())

    before, area = eye(), page.locator("#view").bounding_box()
    page.mouse.move(area["x"] + 200, area["y"] + 200)
    page.mouse.down()
    page.mouse.move(area["x"] + 350, area["y"] + 200, steps=3)
    drawn_eye = "document.getElementById('view')._fullLayout.scene._scene.getCamera().eye"
    page.wait_for_function(f"Math.abs({drawn_eye}.x - {before[0]}) > 0.1")
    page.mouse.up()
    scrub(page, 3)
    assert np.linalg.norm(np.subtract(eye(), before)) > 0.1


def test_the_surface_is_coloured_by_its_views_and_by_why_it_was_not_seen(page):
    for colouring, label in (
        ("count of views", "none: "),
        ("why not seen", "never within the camera's reach: "),
    ):
        page.select_option("#colouring", colouring)
        scrub(page, 1 + len(label) % 2)
        assert page.inner_text("#scale li").startswith(label)
        page.wait_for_function("document.getElementById('view').data[0].facecolor")
        assert (
            2 < len(set(drawn(page, "structure", "mesh3d")["facecolor"])) <= page.locator("#scale li").count()
        )
    page.select_option("#colouring", "")


def test_there_is_a_plot_for_each_figure(page):
    titles = " ".join(page.locator("#charts .gtitle").all_text_contents())
    for title in ("Reward", "Clearance", "Speed", "Solve time", "Prediction error", "Command latency"):
        assert title in titles


def test_the_table_pages_filters_and_leads_to_the_step(page):
    rows = page.locator("#targets tbody tr")
    assert rows.count() == 25
    page.click("#next")
    assert rows.count() == 5
    page.select_option("#status", "inspected")
    assert rows.count() == 2
    rows.nth(1).click()
    page.wait_for_selector("#now:has-text('step 4 of')")


def test_text_stays_text(page):
    page.select_option("#status", "unreachable")
    assert page.inner_text("#targets tbody td:last-child") == page.inner_text("#notes li") == MARKUP
    assert page.inner_text("h1") == "Inspection of <b>wall.stl"
    assert page.evaluate("window.ran") is None


def test_a_large_mesh_is_simplified_and_keeps_its_shape():
    mesh = wall(cell=0.1, offset=SURVEY)
    simple, _ = simplify(mesh)
    assert MOST_FACETS / 4 < len(simple.faces) <= MOST_FACETS < len(mesh.faces)
    assert simple.areas.sum() == pytest.approx(400, rel=0.03)
    assert Surface(mesh).nearest(simple.vertices)[0].max() < 1e-6


def test_the_colours_end_at_the_edge_of_a_small_region():
    region = {"min": [0, -9, 0], "max": [3, 9, 4]}
    given = {"structure.mesh": "bridge", "targets.select": "all", "targets.region": region}
    run = fly(load_settings(None, given | {"mission.max_steps": 1, "solver.tour_effort": 0}))
    drawn = run.scene.structure
    coloured = nearest_points(run, drawn, 0) >= 0
    assert coloured[run.scene.surface(run.settings.targets.region)].mean() > 0.99
    assert drawn.centroids[coloured, 2].max() < 5
