import numpy as np
import pytest

import askt
from askt.plots.fit import fit_view
from askt_server.dashboard.app import create_app
from tests.dashboard.viewing import AWKWARD, Page, strict_json, visitor
from tests.decay import MEASURED, SIGMA, SPACE, TIMES, create, decay, finish


def series(chart):
    return {each.label: each for each in chart.series}


@pytest.mark.system
def test_curves_residuals_and_errors_are_drawn(tmp_path):
    steps = np.linspace(-1, 6, 5000)
    study = create(fit={"signal": askt.Data(MEASURED, SIGMA, at={"time": TIMES})}, budget=25)
    finish(study, lambda **params: {"signal": decay(**params, times=steps), "time": steps})
    (curve, residuals, parameters), note = fit_view(study)
    assert (series(curve)["measured"].values == MEASURED).all()
    line = series(curve)["best fit"]
    assert (line.x[0], line.x[-1], note) == (0, 5, "")
    assert len(line.x) <= 1500
    assert line.values == pytest.approx(decay(**study.best.params, times=line.x), abs=1e-5)
    assert (series(residuals)["residual"].values ** 2).sum() == pytest.approx(study.best.value)
    bars = series(parameters)["two standard errors"]
    assert (bars.x - bars.starts)[0] == pytest.approx(4 * askt.standard_errors(study)["height"] / 10)
    assert len(askt.plot(study, tmp_path / "fit.svg", view="fit").axes) == 3


def test_the_view_needs_a_calibration_but_no_result():
    assert fit_view(create()) == ([], "No evaluation has succeeded yet.")
    assert not askt.plot(create(), view="fit").axes
    with pytest.raises(askt.InvalidArgumentError, match="is no calibration"):
        askt.plot(create(fit=None), view="fit")


def test_the_dashboard_has_a_tab_for_the_fit(database):
    client, space = visitor(create_app(database)), SPACE | {f"{AWKWARD}!": askt.Float(0, 1)}
    study = create(storage=database, space=space, fit={AWKWARD: askt.Data(MEASURED, SIGMA)})
    assert "No evaluation has succeeded yet" in Page(client.get("/study/fit?name=study")).text
    finish(study, lambda **params: {AWKWARD: decay(**params)})
    page = Page(client.get("/study/fit?name=study"))
    assert f"The data do not determine {AWKWARD}!" in page.text
    assert f"{study.fit_report().parameters[0].standard_error:.3g}" in page.text
    assert "img" not in [tag for tag, attributes in page.tags if attributes.get("src") == "x"]
    sections = strict_json(client.get("/study/fit/charts?name=study"))
    assert sections["curve-1"]["charts"][0]["data"][0]["y"] == MEASURED.tolist()

    create(storage=database, name="plain", fit=None)
    assert "/study/fit?name=study" in Page(client.get("/study?name=study")).values("href")
    assert "/study/fit?name=plain" not in Page(client.get("/study?name=plain")).values("href")


def test_the_band_of_a_single_measurement_has_a_width():
    study = finish(create(fit={"top": askt.Data(3, sigma=1)}, budget=2), lambda height, **rest: {"top": height})
    assert np.ptp(series(fit_view(study)[0][1])["two sigmas"].x) > 0
