from eegstudio.words import listed


def test_long_lists_are_shortened():
    assert [listed(names, 3) for names in ("", "A", "AB", "ABC", "ABCD")] == [
        "",
        "A",
        "A and B",
        "A, B and C",
        "A, B and 2 more",
    ]
