"""The report's pictures in a real browser, with 2,000 of them."""

import numpy as np
import pytest
from browser import drawn, opened
from picture_run import picture_run, write_card

from deepc_inspection import write_report
from deepc_inspection.report.gallery import with_files


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gallery")
    card, run = write_card(folder / "card", [0, 30]) / "DCIM", picture_run(range(2000), count=1)
    run.coverage = picture_run([0]).coverage  # which is not under test, and would take a minute
    (folder / "pictures").mkdir()
    (folder / "pictures" / "my shot 0.JPG").write_bytes((card / "my shot 0.JPG").read_bytes())
    path = write_report(run, folder)
    path.write_text(
        with_files(path.read_text(), {step: card / f"my shot {30 * bool(step)}.JPG" for step in range(2000)})
    )
    with opened(path) as page:
        page.run = run
        yield page


def test_a_click_on_a_picture_shows_its_footprint_and_a_lost_file_its_thumbnail(page):
    assert page.locator("#thumbnails button").count() == 24
    page.click("#later")
    page.click("#thumbnails button:has-text('step 30')")
    page.wait_for_selector("#now:has-text('step 30 of')")
    footprint, eye = drawn(page, "footprint", "mesh3d"), page.run.positions[30]
    # 8 m by 6 m, less what lies beyond the wall's end.
    assert (min(footprint["x"]), max(footprint["x"])) == pytest.approx((0.3, eye[0] + 4), abs=0.3)
    assert (min(footprint["z"]), max(footprint["z"])) == pytest.approx((7, 13), abs=0.15)
    page.wait_for_function("document.querySelector('#frame img').src.startsWith('data:')")


@pytest.mark.parametrize("where", ["table", "view"])
def test_a_click_on_a_target_shows_its_picture_with_the_target_marked(page, where):
    page.locator("#thumbnails button").last.click()
    page.wait_for_selector("#spots b.chosen", state="detached")
    if where == "table":
        page.click("#targets tbody tr")
    else:
        page.evaluate(
            "document.getElementById('view').scrollIntoView({block: 'center', behavior: 'instant'})"
        )
        area = page.locator("#view").bounding_box()
        for nudge in range(60):
            page.mouse.move(area["x"] + area["width"] / 2 + nudge, area["y"] + area["height"] / 2 - nudge)
            page.wait_for_timeout(200)
            if page.evaluate("Boolean(flightView.under)"):
                break
        page.mouse.down()
        page.mouse.up()
    page.wait_for_selector("#caption:has-text('Step 0')")
    page.wait_for_function("document.querySelector('#frame img').naturalWidth == 64")
    assert page.locator("#frame img").get_attribute("src") == "pictures/my%20shot%200.JPG"
    place = page.evaluate(
        """() => {
          const [m, f] = ["b.chosen", "#frame"].map(s => document.querySelector(s).getBoundingClientRect());
          return [(m.x + m.width / 2 - f.x) / f.width, (m.y + m.height / 2 - f.y) / f.height];
        }"""
    )
    x, _, z = page.run.scene.structure.centroids[page.run.targets[0].facet] - page.run.positions[0]
    np.testing.assert_allclose(place, [0.5 + x / 8, 0.5 - z / 6], atol=0.01)
