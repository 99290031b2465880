"""What is particular to the files of resting-ECG carts."""

import json
import re
import struct

import numpy as np
import pytest
import sierraecg
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from pydicom import dcmread
from pydicom.data import get_testdata_file
from pydicom.uid import (
    DeflatedExplicitVRLittleEndian,
    ExplicitVRBigEndian,
    ExplicitVRLittleEndian,
    ImplicitVRLittleEndian,
)

from ecggate.errors import EcgGateError
from ecggate.formats import read
from ecggate.leads import TWELVE_LEADS
from tests.formats import writers, writers_xml
from tests.formats.family import DIGITAL, LEADS, WRITERS
from tests.formats.writers_scp import scp

TWELVE = np.rint(writers.twelve_leads(10) * 200).astype(np.int16)


@pytest.mark.parametrize("huffman", [None, "default", "custom"])
@pytest.mark.parametrize("n_differences", [0, 1, 2])
@writers.seeded
@given(writers.digital_signals)
def test_scp_codings(huffman, n_differences, digital):
    recording = read(scp(digital * 9, LEADS[: len(digital)], huffman, n_differences))
    assert_allclose(recording.signal(), digital * 9 / 200, atol=1e-5)


@pytest.mark.parametrize("huffman", [None, "default", "custom"])
def test_scp_reference_beats_are_added_back(huffman):
    assert_allclose(read(scp(DIGITAL, LEADS, huffman, 1, beats=(75, 275, 676))).signal(), DIGITAL / 200, atol=1e-6)


def test_scp_bimodal_compression_keeps_the_qrs_exact():
    recording = read(scp(DIGITAL, LEADS, "default", 2, beats=(75, 275, 475, 675, 875), bimodal=True))
    assert (recording.sampling_rate, len(recording.warnings)) == (250, 1)
    assert_allclose(recording.signal(), DIGITAL / 200, atol=0.07)
    assert_allclose(recording.signal()[:, 860:895], DIGITAL[:, 860:895] / 200, atol=1e-6)


@pytest.mark.parametrize(("huffman", "flag"), [(None, 0), (None, 1), ("default", 1), ("default", 2)])
def test_scp_version_3_may_code_without_section_2(huffman, flag):
    content = scp(DIGITAL, LEADS, huffman, 1, flag=flag, without=[2])
    assert_allclose(read(content[:15] + bytes([30]) + content[16:]).signal(), DIGITAL / 200, atol=1e-6)


def test_scp_that_claims_a_compression_but_lists_no_beats():
    recording = read(scp(DIGITAL, LEADS, flag=1))
    assert "read as stored" in recording.warnings[0]
    assert_allclose(recording.signal(), DIGITAL / 200, atol=1e-6)


@pytest.mark.parametrize("name", ["scp", "atc", "muse"])
def test_a_failed_checksum_is_warned_about(name):
    content = bytearray(WRITERS[name](DIGITAL, LEADS) if name != "scp" else scp(DIGITAL, LEADS))
    content[-200] = ord("B") if content[-200] != ord("B") else ord("C")
    assert "checksum" in read(bytes(content)).warnings[0]


@pytest.mark.parametrize("coding", ["XLI", "Base64", "Plain"])
def test_philips_codings(coding):
    assert_allclose(read(writers_xml.philips(TWELVE, TWELVE_LEADS, coding)).signal(), TWELVE / 200, atol=1e-6)


def test_philips_stores_twelve_leads_even_if_fewer_are_valid():
    text = re.sub(r'(numberofleads|leadlabels)=".*?"', "", writers_xml.philips(TWELVE, TWELVE_LEADS).decode("utf-16"))
    counts = "<numberchannelsallocated>12</numberchannelsallocated><numberchannelsvalid>11</numberchannelsvalid>"
    recording = read(text.replace("<resolution>", counts + "<resolution>").encode())
    assert recording.leads == TWELVE_LEADS
    assert_allclose(recording.signal(), TWELVE / 200, atol=1e-6)


@pytest.mark.parametrize("code", ["AVRneg", "aVRneg", "AVRNEG"])
def test_aecg_keeps_an_inverted_avr_apart(code):
    content = writers_xml.aecg((DIGITAL, LEADS)).replace(b"LEAD_III", f"LEAD_{code}".encode())
    assert read(content).leads == ("I", "II", "-aVR")


def test_the_philips_writer_agrees_with_the_reference_library(tmp_path):
    (tmp_path / "exam.xml").write_bytes(writers_xml.philips(TWELVE[:, :500], TWELVE_LEADS))
    assert_array_equal(
        [lead.samples for lead in sierraecg.read_file(str(tmp_path / "exam.xml")).leads], TWELVE[:, :500]
    )


@pytest.mark.parametrize("name", ["philips", "aecg", "dicom"])
@pytest.mark.parametrize("has_pulse", [True, False])
def test_a_calibration_pulse_is_cut_only_when_it_is_there(name, has_pulse):
    digital = np.hstack([TWELVE, TWELVE[:, 100:350]])
    if has_pulse:
        digital[:, -100:] = np.repeat([0, 200, 0], [25, 50, 25])
    recording = read(WRITERS[name](digital, TWELVE_LEADS))
    assert (recording.duration_s, len(recording.warnings)) == ((10, 1) if has_pulse else (11, 0))
    assert_allclose(recording.signal(0, 10), TWELVE / 200, atol=1e-6)


def test_schiller_filler_is_cut():
    filler = [[227, 218, 209, 200], [0, 0, 0, 0], [-227, -218, -209, -200]]
    recording = read(writers_xml.schiller(np.hstack([DIGITAL[:, :875], filler]), LEADS))
    assert (recording.n_samples, len(recording.warnings)) == (875, 1)


@pytest.mark.parametrize("turn", [1, 250], ids=["by the sample", "by the second"])
def test_cardiosoft_full_disclosure(turn):
    recording = read(writers_xml.cardiosoft(DIGITAL, ["I", "2", "3"], disclosure_turn=turn))
    assert recording.leads == LEADS
    assert_allclose(recording.signal(), DIGITAL / 200, atol=1e-6)


def test_muse_with_a_decimal_comma():
    assert_allclose(read(writers_xml.muse(DIGITAL, LEADS, step="4,88")).signal(), DIGITAL * 0.00488, atol=1e-6)


def test_median_beats_alone_are_no_recording():
    with pytest.raises(EcgGateError, match="no rhythm strip"):
        read(writers_xml.muse(DIGITAL, LEADS).replace(b"Rhythm", b"Median"))


@pytest.mark.parametrize("syntax", [DeflatedExplicitVRLittleEndian, ImplicitVRLittleEndian])
@pytest.mark.parametrize("start", [0, 132], ids=["whole", "without preamble"])
def test_dicom_transfer_syntaxes(syntax, start):
    content = writers.dicom(writers.waveform_group(DIGITAL, LEADS), syntax=syntax)
    assert_allclose(read(content[start:]).signal(), DIGITAL / 200, atol=1e-6)


@pytest.mark.parametrize("syntax", [ExplicitVRLittleEndian, ImplicitVRLittleEndian, ExplicitVRBigEndian])
@pytest.mark.parametrize("open_ended", [False, True])
def test_dicom_sequences_of_either_length_in_either_byte_order(syntax, open_ended):
    stored = DIGITAL.byteswap() if syntax == ExplicitVRBigEndian else DIGITAL
    group, notes = writers.waveform_group(stored, LEADS), writers.waveform_group(DIGITAL[:1, :4], ["V1"])
    for item in (group, notes, *group.ChannelDefinitionSequence):
        item.is_undefined_length_sequence_item = open_ended
    group.ConceptNameCodeSequence = [notes]  # which nothing reads
    for keyword in ("ChannelDefinitionSequence", "ConceptNameCodeSequence"):
        group[keyword].is_undefined_length = open_ended
    content = writers.dicom(group, syntax=syntax, PatientSex="F")
    recording = read(content + b"stray bytes at the end")
    assert (recording.leads, recording.sex) == (LEADS, "F")
    assert_allclose(recording.signal(), DIGITAL / 200, atol=1e-6)


def test_dicom_that_names_the_wrong_transfer_syntax():
    content = writers.dicom(writers.waveform_group(DIGITAL, LEADS))
    content = content.replace(b"1.2.840.10008.1.2.1\0", b"1.2.840.10008.1.2\0\0\0")
    assert_allclose(read(content).signal(), DIGITAL / 200, atol=1e-6)


def test_a_real_dicom_file_agrees_with_the_reference_library():
    path = get_testdata_file("waveform_ecg.dcm", download=False)
    assert_allclose(read(path).signal().T, dcmread(path).waveform_array(0) / 1000, atol=1e-6)


STARTS = [625 * (row // 3) for row in range(12)]
PIECES = np.array([lead[start : start + 625] for lead, start in zip(TWELVE, STARTS, strict=True)])
COLUMNS = [(PIECES[row : row + 3], TWELVE_LEADS[row : row + 3], STARTS[row] / 250) for row in range(0, 12, 3)]
PRINTED = np.full(TWELVE.shape, np.nan)
for row, start in enumerate(STARTS):
    PRINTED[row, start : start + 625] = PIECES[row] / 200


def fhir_in_columns():
    observation = writers.observation(PIECES, TWELVE_LEADS)
    for component, start in zip(observation["component"], STARTS, strict=True):
        url = "http://hl7.org/fhir/StructureDefinition/observation-timeOffset"
        component["extension"] = [{"url": url, "valueInteger": start * 4}]
    return json.dumps(observation).encode()


IN_TURN = {
    "aecg": lambda: writers_xml.aecg(*COLUMNS),
    "aecg, relative": lambda: writers_xml.aecg(*COLUMNS, relative=True),
    "muse": lambda: writers_xml.muse(PIECES, TWELVE_LEADS, [start * 4 for start in STARTS]),
    "muse, in samples": lambda: writers_xml.muse(PIECES, TWELVE_LEADS, STARTS),
    "muse, in bytes": lambda: writers_xml.muse(PIECES, TWELVE_LEADS, [start * 2 for start in STARTS]).replace(
        b"LeadTimeOffset", b"LeadOffsetFirstSample"
    ),
    "scp": lambda: scp(PIECES, TWELVE_LEADS, starts=STARTS),
    "dicom": lambda: writers.dicom(
        *(writers.waveform_group(x, names, MultiplexGroupTimeOffset=at * 1000) for x, names, at in COLUMNS)
    ),
    "fhir": fhir_in_columns,
    "empty cells": lambda: WRITERS["csv"](PRINTED * 200, TWELVE_LEADS).replace(b"nan", b""),
    "zeros": lambda: WRITERS["json"](np.nan_to_num(PRINTED) * 200, TWELVE_LEADS),
    "no start times": lambda: writers_xml.philips(PIECES, TWELVE_LEADS),
}


@pytest.mark.parametrize("name", IN_TURN)
def test_leads_printed_in_turn_keep_their_own_times(name):
    recording = read(IN_TURN[name]())
    assert (recording.simultaneous, recording.leads) == (False, TWELVE_LEADS)
    assert "one after another" in recording.warnings[-1]
    assert_allclose(np.nan_to_num(recording.signal()), np.nan_to_num(PRINTED), atol=1e-6)
    assert np.isnan(recording.signal()[np.isnan(PRINTED)]).all()


def test_a_rhythm_strip_completes_its_lead():
    recording = read(writers_xml.aecg(*COLUMNS, (TWELVE[1:2], ["II"])))
    assert not recording.simultaneous
    assert_allclose(recording.signal()[1], TWELVE[1] / 200, atol=1e-6)


@pytest.mark.parametrize("lost", [np.s_[6:, 1000:], np.s_[:, :1500], np.s_[6:, :], np.s_[:, 1000:], np.s_[:0]])
def test_lost_contact_is_not_taken_for_a_print(lost):
    digital = TWELVE.copy()
    digital[lost] = 0
    recording = read(WRITERS["json"](digital, TWELVE_LEADS))
    assert recording.simultaneous
    assert_allclose(recording.signal(), digital / 200, atol=1e-6)


def test_mislabelled_leads_are_not_taken_for_a_print():
    assert read(WRITERS["json"](TWELVE[[0, 1, 2, 4, 3, *range(5, 12)]], TWELVE_LEADS)).simultaneous


BIRTH = "<BirthDateTime><Day>2</Day><Month>3</Month><Year>1951</Year></BirthDateTime>"
PATIENTS = {
    "edf": lambda: writers.edf(DIGITAL, LEADS, patient="17 F 02-MAR-1951 Jane_Doe"),
    "dicom": lambda: writers.dicom(
        writers.waveform_group(DIGITAL, LEADS),
        PatientName="Doe^Jane",
        PatientSex="F",
        PatientBirthDate="19510302",
        StudyDate="20200301",
    ).replace(b"19510302", b"2.3.1951"),
    "ishne": lambda: writers.ishne(DIGITAL, LEADS, sex=2, birth=(2, 3, 1951)),
    "scp": lambda: scp(
        DIGITAL, LEADS, tags={1: b"Jane\0", 5: struct.pack("<HBB", 1951, 3, 2), 8: b"\2", 25: b"\xe4\7\3\1"}
    ),
    "scp, in months": lambda: scp(DIGITAL, LEADS, tags={4: struct.pack("<HB", 816, 2), 8: b"\2"}),
    "muse": lambda: writers_xml.muse(
        DIGITAL, LEADS, patient="<Name>Jane Müller</Name><DateofBirth>03-02-1951</DateofBirth><Gender>FEMALE</Gender>"
    ),
    "cardiosoft": lambda: writers_xml.cardiosoft(DIGITAL, LEADS, f"<Name>Jane</Name>{BIRTH}<Gender>FEMALE</Gender>"),
    "schiller": lambda: writers_xml.schiller(DIGITAL, LEADS, "<birthdate>19510302</birthdate><gender>FEMALE</gender>"),
    "philips": lambda: writers_xml.philips(
        DIGITAL, LEADS, patient='<age defaultage="50"><dateofbirth>1951-03-02</dateofbirth></age><sex>Female</sex>'
    ),
    "aecg": lambda: writers_xml.aecg(
        (DIGITAL, LEADS), patient='<name>Jane</name><administrativeGenderCode code="F"/><birthTime value="19510302"/>'
    ),
    "fhir": lambda: json.dumps(
        writers.observation(
            DIGITAL,
            LEADS,
            effectiveDateTime="2020-03-01T10:00:00Z",
            contained=[{"resourceType": "Patient", "name": "Jane", "gender": "female", "birthDate": "1951-03-02"}],
        )
    ).encode(),
}


@pytest.mark.parametrize("name", PATIENTS)
def test_only_age_and_sex_are_taken(name, caplog):
    content = PATIENTS[name]()
    caplog.clear()
    recording = read(content)
    assert (recording.age, recording.sex) == (68, "F")
    assert not any(word in str({**vars(recording), "source": None}) + caplog.text for word in ("Jane", "1951"))
