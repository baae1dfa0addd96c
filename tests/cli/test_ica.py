import pytest

from eegstudio.study.components import ComponentLabel, Decomposition
from tests.ica_signals import simulated_study


@pytest.fixture
def study(tmp_path):
    return simulated_study(tmp_path)


def decided(study):
    study.refresh()
    return {each.index: each.label for each in study.snapshot().all(ComponentLabel)}


def test_it_suggests_and_only_accept_decides(cli, study):
    found = cli("ica", study.folder, "--subject", "Sim")
    assert sorted(each["index"] for each in found["components"]) == list(range(19))
    assert found["components"][0]["label"] == "movement"
    assert all(each["reason"] for each in found["components"])
    assert not decided(study)
    assert "movement?" in cli.text("ica", study.folder)
    cli("ica", study.folder, "--accept")
    assert decided(study) == {each["index"]: each["label"] for each in found["components"]}


def test_another_method_replaces_labelled_components_only_when_told_to(cli, study):
    eye = next(each for each in cli("ica", study.folder)["components"] if each["label"] == "eye")
    cli("ica", study.folder, "--label", f"{eye['index']}=heart")
    shown = cli("ica", study.folder, "--method", "picard")
    assert (shown["method"], shown["stored"]) == ("picard", False)
    assert decided(study) == {eye["index"]: "heart"}
    refit = cli("ica", study.folder, "--method", "picard", "--refit")
    (carried,) = [each for each in refit["components"] if each["by_hand"]]
    assert (carried["label"], carried["electrode"]) == ("heart", eye["electrode"])
    assert (refit["carried"], refit["unmatched"]) == (1, [])
    study.refresh()
    assert [each.options.method for each in study.snapshot().all(Decomposition)] == ["picard"]


def test_bad_arguments_are_explained(cli, study):
    assert "fitted first" in cli.error("ica", study.folder, "--label", "0=eye")
    assert "ica.seed must be" in cli.error("ica", study.folder, "--seed", "-1")
    assert "no session called x" in cli.error("ica", study.folder, "--session", "x")
    cli("ica", study.folder)
    assert "from 0 to 18" in cli.error("ica", study.folder, "--label", "19=eye")
    assert "not a label" in cli.error("ica", study.folder, "--label", "1=nose")
    assert "not a component's number" in cli.error("ica", study.folder, "--label", "a=eye")
