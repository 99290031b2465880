import numpy as np
import pytest

from tests.api.support import ROUTE, body, created, example, problem
from tests.stack.processes import stored_ids


@pytest.fixture(scope="module")
def swapped(client):
    return f"{ROUTE}/{created(client.post(ROUTE, json=body('swapped-arms')))['id']}"


def test_the_signal_comes_back_in_millivolts_with_its_gaps(client):
    samples_mv = body()["leads"]["I"]
    samples_mv[7] = None
    samples_uv = [sample and 1000 * sample for sample in samples_mv]
    assessment = created(client.post(ROUTE, json=body(unit="µV", sampling_rate=299.31, leads={"I": samples_uv})))
    signal = client.get(f"{ROUTE}/{assessment['id']}/signal").json()
    assert (signal["unit"], signal["sampling_rate"]) == ("mV", 299.31)
    assert signal["leads"] == {"I": pytest.approx(samples_mv, abs=1e-6)}
    assert created(client.post(ROUTE, json=signal))["verdict"] == assessment["verdict"]


def test_a_guessed_amplitude_stays_a_guess_when_the_signal_is_sent_again(client, swapped):
    assert client.get(f"{swapped}/signal").json()["calibrated"] is True
    signal = body(unit="counts", leads={"I": (2048 + 400 * example("normal").signal()[0]).round().tolist()})
    for _ in range(2):
        signal = client.get(f"{ROUTE}/{created(client.post(ROUTE, json=signal))['id']}/signal").json()
        assert signal["calibrated"] is False


def test_a_stretch_of_the_signal_with_the_interchange_undone(client, swapped):
    signal = client.get(f"{swapped}/signal", params={"start_s": 2, "end_s": 4, "corrected": True}).json()
    assert (signal["start_s"], signal["corrected"]) == (2, True)
    np.testing.assert_allclose(list(signal["leads"].values()), example("normal").signal(2, 4), atol=0.003)


@pytest.mark.parametrize("part", ["signal", "plot.png"])
@pytest.mark.parametrize("query", ["start_s=-1", "start_s=10", "start_s=3&end_s=2", "end_s=nan"])
def test_a_stretch_outside_the_recording_is_refused(client, swapped, part, query):
    problem(client.get(f"{swapped}/{part}?{query}"), 422, "invalid_option")


def test_the_beats_keep_the_simulated_rate(client, swapped):
    times_s = client.get(f"{swapped}/beats").json()["times_s"]
    assert 60 / np.diff(times_s).mean() == pytest.approx(78, abs=4)


def test_the_plot_is_a_png_that_no_cache_keeps(client, swapped):
    response = client.get(f"{swapped}/plot.png")
    assert response.content.startswith(b"\x89PNG")
    assert (response.headers["content-type"], response.headers["cache-control"]) == ("image/png", "no-store")


def test_the_list_is_filtered_and_paged_newest_first(client):
    sent = [created(client.post(ROUTE, json=body(name, reference="paged"))) for name in ("stick", "lead-off", "stick")]

    def listed(**filters):
        return client.get(ROUTE, params={"reference": "paged"} | filters).json()

    first = listed(limit=2)
    assert first["items"] == [sent[2], sent[1]]
    assert listed(kind="stick")["items"] == [sent[2], sent[0]]
    assert listed(verdict="repeat")["items"] == [sent[1]]
    assert listed(since=sent[1]["created_at"], until=sent[2]["created_at"])["items"] == [sent[1]]
    assert listed(until="2001-01-01") == {"items": [], "next": None}
    client.delete(f"{ROUTE}/{sent[1]['id']}")
    created(client.post(ROUTE, json=body(reference="paged")))
    assert listed(limit=2, cursor=first["next"]) == {"items": [sent[0]], "next": None}


@pytest.mark.parametrize("query", ["cursor=x", "cursor=é", "limit=0", "verdict=fine", "since=0001-01-01T00:00%2B05:00"])
def test_a_bad_filter_is_named(client, query):
    assert query.split("=")[0] in problem(client.get(f"{ROUTE}?{query}"), 422, "invalid_option")["detail"]


def test_erasure_leaves_nothing_in_the_data_folder_or_the_store(client, shared_settings):
    def is_on_disk():
        files = [path for path in shared_settings.data_dir.rglob("*") if path.is_file()]
        return assessment_id in stored_ids(shared_settings) or any(b"Erasmus" in path.read_bytes() for path in files)

    assessment_id = created(client.post(ROUTE, json=body(reference="Erasmus Erased")))["id"]
    location = f"{ROUTE}/{assessment_id}"
    assert is_on_disk()
    assert client.delete(location).status_code == 204
    assert not is_on_disk()
    for part in ("", "/signal", "/beats", "/plot.png"):
        problem(client.get(location + part), 404, "not_found")
    problem(client.delete(location), 404, "not_found")


def test_the_models_that_an_assessment_names_are_listed(client, swapped):
    models = client.get("/v1/models").json()
    named = client.get(swapped).json()["models"].items()
    assert named
    assert named <= models["active"].items() <= {(item["name"], item["version"]) for item in models["items"]}
