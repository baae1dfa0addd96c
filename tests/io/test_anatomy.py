import mne
import nibabel
import numpy as np
import pytest
from scipy.io import savemat

from eegstudio.errors import InputError
from eegstudio.io.anatomy import read_anatomy
from eegstudio.methods.sources.mesh import icosphere, transformed

VALUES = np.arange(20 * 22 * 18, dtype=np.float32).reshape(20, 22, 18)
AFFINE = np.array([[0, -9, 0, 90], [10, 0, 0, -100], [0, 0, 11, -70], [0, 0, 0, 1.0]])
CORNER = np.array([19, 21, 17])
SPHERE = icosphere(1)


def assert_scan(path):
    scan = read_anatomy([path]).scan
    np.testing.assert_array_equal(scan.values, VALUES)
    np.testing.assert_allclose(transformed(scan.affine, CORNER), transformed(AFFINE, CORNER) / 1e3)


@pytest.mark.parametrize("name", ["t1.nii", "t1.nii.gz", "t1.mgz"])
def test_images_are_read_in_metres(tmp_path, name):
    nibabel.save(nibabel.Nifti1Image(VALUES, AFFINE), tmp_path / name)
    assert_scan(tmp_path / name)


@pytest.mark.parametrize(("system", "unit"), [("ras", 1), ("ctf", 0.1), ("acpc", 0.001)])
def test_fieldtrip_counts_from_one_in_its_own_axes_and_units(tmp_path, system, unit):
    transform = AFFINE.copy()
    transform[:3, 3] = transformed(AFFINE, -np.ones(3))
    if system == "ctf":
        transform[:2] = transform[1], -transform[0]
    transform[:3] *= unit
    mri = {"anatomy": VALUES, "transform": transform, "coordsys": system}
    savemat(tmp_path / "mri.mat", {"resliced": mri})
    assert_scan(tmp_path / "mri.mat")


def test_a_freesurfer_folder_gives_surfaces_image_and_fiducials_in_one_frame(tmp_path):
    (tmp_path / "bem").mkdir()
    (tmp_path / "mri").mkdir()
    for name, radius in ("inner_skull", 80), ("outer_skull", 85), ("outer_skin", 92):
        mne.write_surface(
            tmp_path / "bem" / f"{name}.surf", SPHERE.points * radius, SPHERE.triangles
        )
    nibabel.save(nibabel.MGHImage(VALUES, AFFINE), tmp_path / "mri" / "T1.mgz")
    points = [{"kind": 1, "ident": k, "r": np.full(3, k / 100)} for k in (1, 2, 3)]
    mne.io.write_fiducials(tmp_path / "bem" / "s-fiducials.fif", points, "mri", verbose=False)
    for folder in tmp_path, tmp_path / "bem":
        found = read_anatomy([folder])
        radii = [np.linalg.norm(mesh.points[0]) for mesh in found.surfaces]
        np.testing.assert_allclose(radii, [0.08, 0.085, 0.092], rtol=1e-6)
        np.testing.assert_allclose(transformed(found.scan.affine, (CORNER + 1) / 2), 0, atol=1e-9)
        np.testing.assert_allclose(found.fiducials[:, 0], [0.02, 0.01, 0.03], rtol=1e-6)


@pytest.mark.parametrize("ending", [".nii", ".nii.gz", ".mgz", ".mat", ".fif", ".gii", ".surf", ""])
def test_a_file_of_something_else_is_named(tmp_path, ending):
    path = tmp_path / f"junk{ending}"
    path.write_bytes(np.random.default_rng(0).bytes(2000))
    with pytest.raises(InputError, match="junk"):
        read_anatomy([path])


def test_cut_flat_and_huge_images_are_refused(tmp_path):
    path = tmp_path / "t1.nii"
    nibabel.save(nibabel.Nifti1Image(VALUES, AFFINE), path)
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(InputError, match="cannot be read as an MRI"):
        read_anatomy([path])
    nibabel.save(nibabel.Nifti1Image(VALUES[..., 0], AFFINE), path)
    with pytest.raises(InputError, match="20 × 22 voxels"):
        read_anatomy([path])
    header = nibabel.Nifti1Header()
    header.set_data_shape((9000, 9000, 9000))
    path.write_bytes(header.binaryblock + bytes(100))
    with pytest.raises(InputError, match="over 343,000,000 voxels"):
        read_anatomy([path])
