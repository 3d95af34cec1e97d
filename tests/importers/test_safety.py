"""Nothing is lost, and no file can do more than give figures."""

import zipfile
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from microsim import InputError
from microsim.importers import Choices, dynamo, import_files
from microsim.scenario.documents import read_document
from microsim.tables import limits


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_later_import_adds_to_the_folder_and_keeps_what_the_user_wrote(samples, tmp_path):
    (document,) = import_files([samples / "estimates.csv"], tmp_path / "here").documents
    document.write_text(document.read_text() + "male_births: 0.51  # my own\n")
    import_files([samples / "life-table.csv"], tmp_path / "here")
    assert list(read_document(document)) == ["year", "people", "male_births", "life_table"]
    assert "# my own" in document.read_text()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("projection.csv", "This file exists"),
        ("wpp-indicators.csv", "another value"),
        ("gbd.csv", "holds a population"),
    ],
)
def test_a_refused_import_changes_nothing(samples, tmp_path, name, message):
    (document,) = import_files([samples / "estimates.csv"], tmp_path).documents
    document.write_text(document.read_text() + "male_births: 0.51\n")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=message):
        import_files([samples / name], tmp_path)
    assert contents(tmp_path) == before


def test_overwrite_replaces_tables_and_keys_but_never_the_download(samples, tmp_path):
    import_files([samples / "estimates.csv"], tmp_path)
    (document,) = import_files([samples / "projection.csv"], tmp_path, overwrite=True).documents
    assert read_document(document)["year"] == 2020
    (tmp_path / "projection.csv").write_bytes((samples / "projection.csv").read_bytes())
    with pytest.raises(InputError, match="being imported"):
        import_files([tmp_path / "projection.csv"], tmp_path, overwrite=True)


def test_a_publishers_text_stays_text_in_yaml_and_in_spreadsheets(samples, tmp_path):
    text = (samples / "survey.csv").read_text().replace("Obese", "=SUM(A1)").replace("Obesity", "x: !!python/name:a")
    (tmp_path / "in.csv").write_text(text)
    done = import_files([tmp_path / "in.csv"], tmp_path / "out")
    assert "=" not in done.tables[0].read_text()
    assert "x: !!python/name:a" in read_document(done.documents[0])["survey"]["source"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("entity", ['"70"', 'SYSTEM "figure.txt"'])
def test_xml_with_entities_is_refused(imported, samples, tmp_path, entity, encoding):
    (tmp_path / "figure.txt").write_text("70")
    text = (samples / "prevalence.xml").read_text().replace("?>", f"?><!DOCTYPE a [<!ENTITY e {entity}>]>")
    (tmp_path / "a.xml").write_text(text.replace(">70<", ">&e;<"), encoding)
    with pytest.raises(InputError, match="document type or entities"):
        imported(tmp_path / "a.xml")


def test_xml_too_deep_or_too_long_is_refused(imported, tmp_path, monkeypatch):
    (tmp_path / "a.xml").write_text("<a>" * 1000)
    with pytest.raises(InputError, match="limit of 20 levels"):
        imported(tmp_path / "a.xml")
    monkeypatch.setattr(dynamo, "MAX_XML_CHARACTERS", 100)
    with pytest.raises(InputError, match="limit of 100 characters"):
        imported("prevalence.xml")


@pytest.mark.parametrize(
    ("members", "method", "message"),
    [
        ({"a.csv": "0" * 200_000}, zipfile.ZIP_DEFLATED, "unpacks to more than"),
        ({"a.csv": "0", "b.csv": "0"}, zipfile.ZIP_DEFLATED, "holds 2 tables"),
        ({"a.csv": "0"}, zipfile.ZIP_BZIP2, "unusual method"),
    ],
)
def test_an_archive_is_measured_before_it_is_unpacked(imported, tmp_path, monkeypatch, members, method, message):
    monkeypatch.setattr(limits, "MAX_BYTES", 100_000)
    with zipfile.ZipFile(tmp_path / "a.zip", "w", method) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    with pytest.raises(InputError, match=message):
        imported(tmp_path / "a.zip")


CHOICES = {"cancer.csv": {"cause": ["C16"]}, "wpp-population.csv": {"area": ["1"]}}


@settings(max_examples=60)
@given(data=st.data())
def test_a_damaged_download_gives_tables_or_a_message(samples, tmp_path_factory, data):
    sample = data.draw(st.sampled_from(sorted(samples.glob("*.*"))))
    content, folder = sample.read_bytes(), tmp_path_factory.mktemp("damaged")
    at, lost = data.draw(st.integers(0, len(content))), data.draw(st.sampled_from([0, 1, 5, 40, 1000]))
    noise = data.draw(st.sampled_from([b"", b",", b"\n", b'"', b"-", b"x", b"9999999999", b"\xff"]))
    (folder / sample.name).write_bytes(content[:at] + noise + content[at + lost :])
    with suppress(InputError):
        import_files([folder / sample.name], folder / "out", Choices(CHOICES.get(sample.name, {})))
    assert not (folder / "out").exists() or list((folder / "out").glob("*.yaml"))


def test_one_mistyped_value_among_several_is_not_passed_over(samples, tmp_path):
    with pytest.raises(InputError, match="No file has sex 'mael'"):
        import_files([samples / "estimates.csv"], tmp_path / "out", Choices({"sex": ["female", "mael"]}))
