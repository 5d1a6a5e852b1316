"""A mistake is left unsaid only if it may follow from another that is reported."""

from host_tests.support.cli import sparecard


def refusal(tmp_path, text):
    (tmp_path / "site.toml").write_text(text)
    result = sparecard("check", tmp_path / "site.toml")
    assert result.exit_code == 2
    return result.stderr


def test_a_mistake_is_reported_though_its_message_has_the_name_of_another_bad_key(tmp_path):
    said = refusal(tmp_path, 'system = "e2"\nnetwork1 = [1, 1]\n[remotes.1]\nnmae = "A"\n')
    assert "did you mean name?" in said
    assert "station 1 is given twice" in said


def test_a_line_is_not_blamed_for_naming_a_unit_that_has_been_refused(tmp_path):
    units = 'system = "genisys"\n[units]\nwest = 3\noffice.program = "stock"\n'
    said = refusal(tmp_path, units + '[lines.a]\nmaster = "office"\nslaves = ["west"]\n')
    assert "units.west: must be a [table]" in said
    assert "there is no unit" not in said
