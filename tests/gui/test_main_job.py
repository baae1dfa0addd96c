"""From an empty window to an exported file, by clicks alone."""

import mne
import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtTest import QTest


def type_into(combo, text):
    combo.lineEdit().selectAll()
    QTest.keyClicks(combo.lineEdit(), text)


def pick(choice, value):
    QTest.keyClick(choice, Qt.Key.Key_Home)
    for _ in range(choice.findData(value)):
        QTest.keyClick(choice, Qt.Key.Key_Down)
    assert choice.value == value


def drop(user, paths):
    mime = QMimeData()
    mime.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    user.window.dropEvent(
        QDropEvent(QPointF(), Qt.CopyAction, mime, Qt.MouseButton.LeftButton, Qt.NoModifier)
    )
    user.settle()


def complete_add_dialog(user, subject, session, labels):
    dialog = user.app.activeModalWidget()
    type_into(dialog.destination.subject, subject)
    type_into(dialog.destination.session, session)
    for event, label in labels.items():
        type_into(dialog.events.choices[event], label)
    user.click("Add")


def main_job(user, choose_files, subject, first, second, labels):
    choose_files(*first)
    user.click("Open recording")
    complete_add_dialog(user, subject, "one", labels)
    drop(user, second)
    complete_add_dialog(user, subject, "two", labels)
    for step in ("epochs", "merge"):
        assert user.step(step).body.isVisible()
    train = user.step("train")
    pick(train.form.choice["model"], "hmm")
    user.settle()
    pick(train.form.choice["electrode"], "C4")
    user.click("Train", train)
    score = train.view.result.score
    user.click("Export", user.step("export"))
    (path,) = (user.workspace.study.folder / "exports").glob("*-epo.fif")
    return score, mne.read_epochs(path, verbose="error")


def test_on_simulated_recordings(user, choose_files, tiny_template, tmp_path):
    files = sorted(tiny_template.rglob("*.edf"))
    score, epochs = main_job(user, choose_files, "Sim", files[:3], files[3:], {})
    assert 0 < score < 100 and set(epochs.event_id) == {"LE", "LF", "RE", "RF", "rest"}
    assert epochs.get_data().shape[1:] == (19, 2560) and 1e-6 < epochs.get_data().std() < 1e-4
    choose_files(tmp_path / "analysis.py")
    user.click("Export as script")
    assert f"scored {score:.1f}" in (tmp_path / "analysis.py").read_text()


@pytest.mark.realdata
def test_on_real_recordings_the_window_and_the_command_agree(user, choose_files, data_folder, cli):
    runs = [data_folder / "eegmmidb" / "S002" / f"S002R{run:02}.edf" for run in (3, 7, 11)]
    labels = {"T0": "rest", "T1": "left", "T2": "right"}
    score, epochs = main_job(user, choose_files, "S002", runs[:2], runs[2:], labels)
    assert epochs.get_data().shape == (90, 64, 640) and len(epochs["rest"]) == 45
    options = ("--task", "detect", "--model", "hmm", "--electrode", "C4", "--quick")
    (result,) = cli("train", user.workspace.study.folder, *options)["results"]
    assert result["score"] == pytest.approx(score) and score > 65
