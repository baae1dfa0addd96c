from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from eegstudio.errors import InputError
from eegstudio.io.positions import template_positions
from eegstudio.methods.sources.head import SCALP, Shells, shells_from, source_grid
from eegstudio.methods.sources.mesh import Mesh, icosphere, radii_of, section, transformed
from eegstudio.methods.sources.registration import fit_electrodes, fit_to_template, seated
from eegstudio.simulate.head import MONTAGES, cap_positions
from eegstudio.workflows.sources.anatomy import template_model

AXES = np.array([0.07, 0.09, 0.065])
CAP = cap_positions(MONTAGES[32])


def ellipsoid(margin=0.0, shift=(0, 0, 0)):
    sphere = icosphere(3)
    return Mesh(sphere.points * (AXES + margin) + shift, sphere.triangles)


def test_radii_and_sections_of_an_ellipsoid_are_the_analytic_ones():
    mesh = ellipsoid(shift=(0.01, 0.02, 0.03))
    exact = 1 / np.linalg.norm(icosphere().points / AXES, axis=1)
    np.testing.assert_allclose(radii_of(mesh, mesh.centroid), exact, rtol=0.006)
    cut = section(mesh, 2, 0.06).reshape(-1, 3) - (0.01, 0.02, 0.03)
    np.testing.assert_allclose(cut[:, 2], 0.03)
    np.testing.assert_allclose(np.linalg.norm(cut / AXES, axis=1), 1, rtol=0.006)


def test_surfaces_are_told_apart_by_size():
    shells = shells_from([ellipsoid(0.012), ellipsoid(), ellipsoid(0.005)])
    np.testing.assert_allclose(
        np.diff(shells.radii, axis=0).mean(axis=1), [0.005, 0.007], rtol=0.03
    )


@pytest.mark.parametrize(
    ("outer", "message"),
    [
        (
            ellipsoid(0.005, (0.009, 0, 0)),
            "inner skull and the outer skull touch or cross, by up to 4",
        ),
        (replace(ellipsoid(0.005), triangles=icosphere(3).triangles[1:]), "outer skull has holes"),
        (ellipsoid(0.005, (0.5, 0, 0)), "cross"),
    ],
)
def test_unsound_surfaces_are_refused(outer, message):
    with pytest.raises(InputError, match=message):
        shells_from([ellipsoid(), outer, ellipsoid(0.02)])


def test_the_template_is_nested_and_holds_the_hand_area():
    shells = template_model().head.shells
    assert np.diff(shells.radii, axis=0).min() > 0.0029
    grid = source_grid(shells, 0.007)
    assert np.linalg.norm(grid - [-0.038, -0.022, 0.056], axis=1).min() < 0.006
    assert shells.depths(grid).min() >= 0.005


def test_a_small_displaced_cap_lands_where_the_usual_one_does():
    head = template_model().head
    usual, small = fit_electrodes(head, CAP), fit_electrodes(head, CAP * 0.85 + [0.003, 0, 0])
    assert usual.distances.mean() < 0.003
    assert small.scale == pytest.approx(usual.scale / 0.85, rel=0.06)
    assert np.linalg.norm(small.on_scalp - usual.on_scalp, axis=1).mean() < 0.004
    np.testing.assert_allclose(head.shells.depths(small.on_scalp)[SCALP], 0, atol=1e-6)


def test_a_layout_drawn_on_a_sphere_is_seated_as_on_a_head():
    head, vertex = template_model().head, CAP[MONTAGES[32].index("Cz")]
    drawn = template_positions([f"{bank}{k}" for bank in "ABCD" for k in range(1, 33)])  # A1 is Cz
    tilted = seated(drawn, np.full_like(drawn, np.nan), vertex)
    real = fit_electrodes(head, CAP).on_scalp[MONTAGES[32].index("Cz")]
    before, after = (fit_electrodes(head, cap).on_scalp[0] - real for cap in (drawn, tilted))
    assert np.linalg.norm(after) < 0.005 and np.linalg.norm(before) > 0.012
    assert seated(drawn[::4], CAP, vertex) is CAP
    assert seated(CAP, drawn[::4], vertex) is CAP


@pytest.mark.parametrize("factor", [1000, 100, 10, 0.1, 0.001])
def test_positions_in_a_wrong_unit_are_refused(factor):
    with pytest.raises(InputError, match="wrong unit"):
        fit_electrodes(template_model().head, CAP * factor)


def test_a_smaller_head_lying_on_its_side_is_brought_to_the_template():
    template = template_model().head.shells
    moved = np.eye(4)
    moved[:3] = np.c_[0.9 * Rotation.from_euler("yx", (90, 15), True).as_matrix(), [0.1, 0, -0.05]]
    inner, centre = template.surface(0), transformed(moved, template.centre)
    radii = radii_of(Mesh(transformed(moved, inner.points), inner.triangles), centre)
    found = fit_to_template(Shells(centre, np.tile(radii, (3, 1))), template)
    assert np.abs(transformed(found @ moved, inner.points) - inner.points).max() < 0.002
