import shutil

import pytest

from eegstudio.study.document import Study
from eegstudio.workflows.components.fitting import fit_components
from eegstudio.workflows.components.review import review_components
from tests.ica_signals import simulated_study


@pytest.fixture(scope="session")
def fitted_template(tmp_path_factory):
    study = simulated_study(tmp_path_factory.mktemp("ica"), sessions=2)
    fit_components(study)
    review_components(study)
    return study.folder


@pytest.fixture
def study(fitted_template, tmp_path):
    """Two simulated sessions of 19 electrodes, with a decomposition and no decision."""
    return Study(shutil.copytree(fitted_template, tmp_path / "study"))
