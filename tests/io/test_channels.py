import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegstudio.io.channels import guess_types, standard_name, standard_names


@pytest.mark.parametrize(
    ("label", "name"),
    [
        *[("Fc5.", "FC5"), ("Cz..", "Cz"), ("EEG FP1-REF", "Fp1"), ("fp1-le", "Fp1")],
        *[("T3", "T7"), ("EEG T6-Ref", "P8"), ("eeg:C3", "C3"), ("EEG-C4", "C4")],
        *[("FCC3H", "FCC3h"), ("EEG FP1-F7", "Fp1-F7"), ("T3-T5", "T7-P7")],
        *[("EEG 001", "EEG 001"), (" EMG_TA ", "EMG_TA"), ("<b>x</b>", "<b>x</b>")],
    ],
)
def test_standard_name(label, name):
    assert standard_name(label) == name


def test_a_common_reference_is_dropped_but_a_chain_of_pairs_is_not():
    assert standard_names(["F3-A1", "F4-A1", "C3-A1", "C4-A1"]) == ["F3", "F4", "C3", "C4"]
    chain = ["Fp1-F7", "F7-T7", "T7-P7", "P7-O1"]
    assert standard_names(chain) == chain


def test_old_and_new_names_in_one_file_stay_apart():
    assert standard_names(["T3", "T7"]) == ["T3", "T7"]


@given(st.lists(st.text(max_size=8) | st.sampled_from(["C3", "c3.", "C3 (2)", "T3", "T7", "Ch1"])))
def test_names_are_unique_and_standard(labels):
    names = standard_names(labels)
    assert len(set(names)) == len(labels)
    assert all(names)
    assert all(standard_name(standard_name(label)) == standard_name(label) for label in labels)


@pytest.mark.parametrize(
    ("label", "kind"),
    [
        *[("EMG_TA", "emg"), ("rFDI", "emg"), ("Biceps L", "emg"), ("EEG EKG1-REF", "ecg")],
        *[("VEOGu", "eog"), ("LOC", "eog"), ("Status", "stim"), ("STI 014", "stim")],
        *[("EXG1", "misc"), ("acc1", "misc"), ("POL X1", "misc"), ("Fpz-Cz", "eeg")],
    ],
)
def test_types_beside_a_cap(label, kind):
    assert guess_types(["C3", "C4", label], [None] * 3) == ["eeg", "eeg", kind]


def test_types_depend_on_the_company():
    assert guess_types(["ch1", "ch2", "EOG"], [None] * 3) == ["eeg", "eeg", "eog"]
    assert guess_types(["EXG1", "Status"], [None] * 2) == ["emg", "stim"]
    assert guess_types(["EMG1", "C3"], ["eeg", "eog"]) == ["emg", "eog"]
    cap = [f"{bank}{number}" for bank in "ABCD" for number in range(1, 33)]
    assert set(guess_types(cap, [None] * 128)) == {"eeg"}
