from docs.write_reference import PAGE, reference


def test_the_reference_is_what_the_code_gives():
    assert PAGE.read_text(encoding="utf-8") == reference(), "The code has changed: run `make reference`."
