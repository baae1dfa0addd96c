"""PhysioNet's EEG Motor Movement/Imagery Dataset. The only code that downloads anything."""

import os
from pathlib import Path

from eegstudio.errors import InputError

N_SUBJECTS = 109
CREDIT = (
    "EEG Motor Movement/Imagery Dataset: Schalk et al., BCI2000, 2004; from PhysioNet, under the "
    "Open Data Commons Attribution License 1.0."
)


def fetch_run(subject: int, run: int, folder: Path) -> Path:
    """Return a run's file under `folder`, downloading it through MNE unless it is there.

    EEGSTUDIO_PHYSIONET_URL names a mirror, ending in /files/eegmmidb/1.0.0/.
    """
    import pooch
    from mne.datasets import eegbci

    mirror = os.environ.get("EEGSTUDIO_PHYSIONET_URL")
    source = {"base_url": mirror} if mirror else {}
    pooch.get_logger().setLevel("WARNING")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (path,) = eegbci.load_data(
            subject, run, path=folder, update_path=False, verbose="error", **source
        )
    except (OSError, ValueError) as error:  # ValueError: the checksum differs
        raise InputError(
            f"Could not download S{subject:03}R{run:02}.edf from {mirror or 'PhysioNet'}. Check "
            f"the connection and try again; what has arrived is kept. The cause: {error}"
        ) from error
    return path
