import mne
import numpy as np

from eegstudio.methods.arrays import unit
from eegstudio.methods.spatial import HEAD_CENTRE
from eegstudio.simulate import head


def test_lead_field_matches_the_sphere_model_of_mne():
    names = head.MONTAGES[32]
    electrodes = HEAD_CENTRE + head.SCALP_RADIUS * unit(head.cap_positions(names) - HEAD_CENTRE)
    rng = np.random.default_rng(0)
    dipoles = HEAD_CENTRE + unit(rng.normal(size=(6, 3))) * rng.uniform(0.02, 0.07, (6, 1))
    moments = unit(rng.normal(size=(6, 3)))

    info = mne.create_info(list(names), 100.0, "eeg")
    info.set_montage(
        mne.channels.make_dig_montage(dict(zip(names, electrodes, strict=True)), coord_frame="head")
    )
    sphere = mne.make_sphere_model(
        HEAD_CENTRE,
        head.SCALP_RADIUS,
        relative_radii=(head.BRAIN, head.SKULL, 1.0),
        sigmas=head.CONDUCTIVITY * np.array([1, head.SKULL_CONDUCTIVITY, 1]),
        verbose="error",
    )
    space = mne.setup_volume_source_space(pos={"rr": dipoles, "nn": moments}, verbose="error")
    free = mne.make_forward_solution(info, None, space, sphere, verbose="error")["sol"]["data"]
    expected = (free.reshape(32, 6, 3) * moments).sum(axis=-1)

    error = head.lead_field(electrodes, dipoles, moments) - expected
    assert (np.linalg.norm(error, axis=0) < 0.02 * np.linalg.norm(expected, axis=0)).all()


def test_each_fitting_of_the_cap_lies_a_few_millimetres_off():
    names = head.MONTAGES[64]
    moved = np.linalg.norm(head.cap_positions(names, 1) - head.cap_positions(names, 2), axis=1)
    assert 0.001 < np.median(moved) < 0.01
