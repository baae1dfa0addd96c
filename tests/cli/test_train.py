from pathlib import Path

import pytest

from eegstudio.study.records import Block

QUICK = ("--model", "hmm", "--electrode", "c3", "--quick", "--set", "splits=2")


def test_train_reports_a_cohort_and_writes_its_table(cli, tiny_study):
    flags = ("--task", "LE,RE,rest", "--features", "cepstrum+delta", "--spatial", "none")
    answer = cli("train", tiny_study.folder, *QUICK, *flags, "--no-merge", "--seed", 3)
    (result,) = answer["results"]
    assert {"subject", "score", "sd", "chance", "per_class", "warnings"} <= result.keys()
    assert list(result["per_class"]) == ["LE", "RE", "rest"] and result["electrodes"] == {"C3": 2}
    assert result["chance"] == pytest.approx(100 / 3)
    assert (answer["settings"]["merge"], answer["settings"]["seed"]) == ("none", 3)
    assert "Sim-01" in Path(answer["table"]).read_text("utf-8-sig")
    cli("set", tiny_study.folder, "epoch.stop=4")
    assert "out of date" in cli.text("train", tiny_study.folder, "--list")


def test_a_saved_model_predicts_files_and_blocks(cli, tiny_study, tmp_path):
    model, folder = tmp_path / "m.eegmodel", tiny_study.folder
    assert "(simulated)" in cli.text(
        "train", folder, "--subject", "Sim-01", *QUICK, "--save", model
    )
    assert "--overwrite" in cli.error("train", folder, *QUICK, "--save", model)
    block = tiny_study.snapshot().all(Block)[0]
    sliding = cli("predict", model, block.file.absolute, "--table", tmp_path / "p.csv")
    assert sliding["classes"] == ["movement", "rest"] and len(sliding["detections"]) > 4
    assert len((tmp_path / "p.csv").read_text().splitlines()) == len(sliding["decisions"]) + 1
    place = ("--session", "Day 1", "--block", block.name)
    assert cli("predict", folder, *place, "--suggest")["detections"] == sliding["detections"]
    by_epoch = cli("predict", model, block.file.absolute, "--epochs")
    assert len(by_epoch["decisions"]) == len(tiny_study.snapshot().tags(block))


def test_bad_input_says_what_to_do(cli, tiny_study, tmp_path):
    assert "no subject called X" in cli.error("train", tiny_study.folder, "--subject", "X")
    assert "train.splits" in cli.error("train", tiny_study.folder, "--set", "splits=0")
    assert "none.eegmodel" in cli.error("predict", tmp_path / "none.eegmodel", "x.edf")
    assert "--save" in cli.error("predict", tiny_study.folder, "x.edf")
    assert "--block" in cli.error("predict", tiny_study.folder)
