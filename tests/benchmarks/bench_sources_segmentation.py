"""Surfaces segmented from Colin27 against the reference, also after the image is made worse.

The distances are from our surfaces' points above the ears to the reference's triangles.
"""

import tempfile
import time
from pathlib import Path

import nibabel
import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from eegstudio.errors import InputError
from eegstudio.io.anatomy import read_anatomy
from eegstudio.methods.sources.mesh import transformed
from eegstudio.workflows.sources.anatomy import load_anatomy
from tests.conftest import DATA

EARS = -0.04  # MNI z


def distances_mm(shells, to_reference):
    """Return the median distance of each surface."""
    files = [DATA / "anatomy" / f"{name}_2562.surf.gii" for name in ("iskull", "oskull", "scalp")]
    shares = np.array([(a, b, 10 - a - b) for a in range(11) for b in range(11 - a)]) / 10
    medians = []
    for layer, mesh in enumerate(read_anatomy(files).surfaces):
        dense = KDTree((shares @ mesh.points[mesh.triangles]).reshape(-1, 3))
        ours = transformed(to_reference, shells.surface(layer).points)
        medians.append(np.median(dense.query(ours[ours[:, 2] > EARS])[0]) * 1000)
    return medians


def variants(values):
    """Yield a name, the image, its steps in voxels, and a turn of the scanner's frame."""
    rng, level = np.random.default_rng(0), np.eye(3)
    x, y, z = np.ix_(*[np.linspace(-1, 1, n) for n in values.shape])
    yield "as it is", values, (1, 1, 1), level
    tilt = Rotation.from_euler("xyz", (25, -10, 15), degrees=True).as_matrix()
    yield "tilted by 30°, × 4000", values * 4000, (1, 1, 1), tilt
    yield "wrong axes in the header", values, (1, 1, 1), level[[1, 2, 0]]
    yield "1 × 1 × 3 mm", ndimage.uniform_filter(values, (1, 1, 3))[..., ::3], (1, 1, 3), level
    yield "2 mm", ndimage.gaussian_filter(values, 0.8)[::2, ::2, ::2], (2, 2, 2), level
    shaded = values * np.exp(0.3 * y - 0.2 * z + 0.3 * x**2)
    noise = rng.normal(0, 0.08 * np.percentile(values, 90), (2, *values.shape))
    yield "shading ±40 %, noise 8 %", np.hypot(shaded + noise[0], noise[1]), (1, 1, 1), level
    yield "more contrast", values**1.7, (1, 1, 1), level


def main():
    scan = read_anatomy([DATA / "anatomy" / "colin27_mri.mat"]).scan
    print("Median distance in mm: inner skull, outer skull, scalp; the hand area's error in MNI")
    hand = np.array([-0.038, -0.022, 0.056])
    with tempfile.TemporaryDirectory() as folder:
        for name, values, steps, turn in variants(scan.values):
            frame = np.eye(4)
            frame[:3, :3] = turn
            affine = np.diag([1e3, 1e3, 1e3, 1]) @ frame @ scan.affine @ np.diag([*steps, 1])
            path = Path(folder) / "t1.nii"
            nibabel.save(nibabel.Nifti1Image(values.astype(np.float32), affine), path)
            began = time.process_time()
            try:
                head = load_anatomy(path).head
            except InputError as error:
                print(f"{name:28}{error}")
                continue
            seconds, shells = time.process_time() - began, head.shells
            sound = all(shells.surface(k).is_closed for k in range(3))
            sound &= (np.diff(shells.radii, axis=0) > 0).all()
            medians = "".join(f"{mm:5.1f}" for mm in distances_mm(shells, frame.T))
            off = np.linalg.norm(head.mni_mm(turn @ hand) - hand * 1000)
            print(f"{name:28}{medians};{off:5.1f}  closed and nested: {sound}; {seconds:.0f} s")


if __name__ == "__main__":
    main()
