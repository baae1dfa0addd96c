import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegstudio.errors import InputError
from eegstudio.io.positions import EXTENSIONS, read_positions, template_positions

NAMES = ["Fp1", "C3", "Cz", "C4", "O2"]
TYPICAL = template_positions(NAMES)


def by_mne(montage):
    info = mne.create_info(montage.ch_names, 100, "eeg").set_montage(montage, verbose="error")
    return np.array([channel["loc"][:3] for channel in info["chs"]])


def write_table(path, xyz, header="name,x,y,z", names=NAMES):
    rows = [f"{name},{x:.8f},{y:.8f},{z:.8f}" for name, (x, y, z) in zip(names, xyz, strict=True)]
    path.write_text("\n".join([header, *rows]))
    return path


@pytest.mark.parametrize(
    ("cap", "tolerance"),
    [("colin27_1005", 1e-6), ("biosemi128", 1e-3), ("GSN-HydroCel-129", 0.015)],
)
def test_templates_agree_with_mne(cap, tolerance):
    montage = mne.channels.make_standard_montage(cap)
    np.testing.assert_allclose(
        template_positions(montage.ch_names), by_mne(montage), atol=tolerance
    )


def test_biosemi_64_by_its_socket_names():
    sockets = [f"{bank}{number}" for bank in "AB" for number in range(1, 33)]
    positions = template_positions(sockets)[[0, 12, 47]]
    np.testing.assert_array_equal(positions, template_positions(["Fp1", "C3", "Cz"]))


def test_pairs_and_unknown_names_have_no_position():
    assert np.isnan(template_positions(["Fp1-F7", "E1", "EMG"])).all()
    assert template_positions([]).shape == (0, 3)


@pytest.mark.parametrize("scale", [1, 100, 1000])
@pytest.mark.parametrize("header", ["name,x,y,z", "", "My cap\n\nLabel,X (mm),Y (mm),Z (mm)"])
def test_tables_in_m_cm_or_mm(tmp_path, scale, header):
    positions = read_positions(write_table(tmp_path / "a.csv", TYPICAL * scale, header))
    assert list(positions) == NAMES
    np.testing.assert_allclose(list(positions.values()), TYPICAL, atol=1e-7)


def test_a_point_far_from_the_head_is_no_position(tmp_path):
    slipped = TYPICAL * [[1], [10], [1], [1], [1]]
    assert set(NAMES) - set(read_positions(write_table(tmp_path / "a.csv", slipped))) == {"C3"}


def test_a_table_with_the_nose_along_x_is_turned(tmp_path):
    path = write_table(tmp_path / "a.csv", TYPICAL[:, [1, 0, 2]] * [1, -1, 1])
    np.testing.assert_allclose(list(read_positions(path).values()), TYPICAL, atol=1e-7)


@given(st.integers(0, 10**6), st.sampled_from([1, 100, 1000]))
def test_landmarks_undo_any_placement_of_the_digitiser(tmp_path_factory, seed, scale):
    from scipy.spatial.transform import Rotation

    rng = np.random.default_rng(seed)
    points = np.vstack([TYPICAL, [[0, 0.1, 0], [-0.08, 0, 0], [0.08, 0, 0]]])
    moved = (
        Rotation.from_rotvec(rng.normal(size=3)).apply(points) + rng.normal(size=3) / 2
    ) * scale
    path = tmp_path_factory.getbasetemp() / "placed.csv"
    positions = read_positions(write_table(path, moved, names=[*NAMES, "Nasion", "LPA", "RPA"]))
    np.testing.assert_allclose(list(positions.values()), TYPICAL, atol=1e-6)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,x,y,z\nC3,1,2,3\nC3,2,3,4", "line 3: “C3” is listed twice"),
        ("name,x,y,z\nC3,1,two,3", "line 2: expected a number"),
        ("x,y,z\n1,2,3", "no columns name"),
        ("name,x,y\nC3,1,2", "no columns name, x, y and z"),
        ("name,x,y,z\nC3,9000,0,0", "fit a head"),
    ],
)
def test_bad_tables_name_the_cause(tmp_path, text, cause):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_positions(tmp_path / "a.csv")


@pytest.mark.parametrize("extension", sorted(set(EXTENSIONS) - {".fif"}))
@given(
    st.lists(st.sampled_from(["C3", "eeg", "nan", "inf", "1", "-8.5", "\n", "Positions", "Labels"]))
)
def test_any_text_is_read_or_refused(tmp_path_factory, extension, words):
    path = tmp_path_factory.getbasetemp() / f"any{extension}"
    path.write_text(" ".join(words))
    try:
        assert np.isfinite(list(read_positions(path).values())).all()
    except InputError as error:
        assert path.name in str(error)


@pytest.mark.realdata
@pytest.mark.parametrize(
    ("name", "count"),
    [
        *[("GSN-HydroCel-32.sfp", 33), ("Phantom_040417_dig.pos", 256), ("biosemi.hpts", 64)],
        *[("Standard-10-10-Cap47.ced", 46), ("captrak_coords.bvct", 66), ("standard_1020.elc", 90)],
        *[("eeglab_chan32.locs", 32), ("standard-10-5-cap385.elp", 351)],
        *[("sub-01_coordsystem.json", 70), ("sub-01_electrodes.tsv", 70)],
    ],
)
def test_sample_files(data_folder, name, count):
    positions = read_positions(data_folder / "formats/positions" / name)
    xyz = np.array(list(positions.values()))
    assert len(positions) == count
    assert 0.06 < np.median(np.linalg.norm(xyz, axis=1)) < 0.14
    distances = np.linalg.norm(xyz - template_positions(list(positions)), axis=1)
    assert np.isnan(distances).all() or np.nanmedian(distances) < 0.03
