import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from ecggate import assess
from ecggate.errors import ModelError, NotFoundError
from ecggate.pipelines import MODEL_NAMES, LiveModels, Models
from ecggate.registry import Registry, load_model, save_model
from ecggate.registry.versions import SHIPPED
from ecggate.simulation import simulate_example

SHIPPED_VERSIONS = Registry().active_versions()


def site_copy(site, name="rhythm", version="site-1", **changes):
    model = Registry().load_active(name)
    return save_model(replace(model, manifest=model.manifest.model_copy(update={"version": version, **changes})), site)


@pytest.mark.parametrize("name", MODEL_NAMES)
def test_every_shipped_model_says_what_it_is_and_what_it_learnt_from(name):
    manifest = Registry().load_active(name).manifest
    assert manifest.method and manifest.features and manifest.labels and manifest.thresholds
    assert all(source.credit != "not stated" and source.records for source in manifest.data)
    assert not {"wearable-ctu", "beats-afdb"} & {source.name for source in manifest.data}
    assert manifest.built_on.items() <= SHIPPED_VERSIONS.items()


def test_the_shipped_models_are_small():
    assert sum(path.stat().st_size for path in SHIPPED.rglob("*")) < 20e6


def test_a_site_model_does_not_become_active_because_a_release_ships_its_version(tmp_path):
    own, registry = site_copy(tmp_path, "interchange", "1.1.0"), Registry(tmp_path)
    assert registry.active_versions()["interchange"] != "1.1.0"
    registry.activate("interchange", "1.1.0")
    assert (registry.active_versions()["interchange"], registry.folders()["interchange", "1.1.0"]) == ("1.1.0", own)


def test_saving_is_repeatable_and_never_overwrites(tmp_path):
    first, second = site_copy(tmp_path / "a"), site_copy(tmp_path / "b")
    assert (first / "parameters.npz").read_bytes() == (second / "parameters.npz").read_bytes()
    with pytest.raises(ModelError, match="never overwritten"):
        site_copy(tmp_path / "a")


@pytest.mark.parametrize(("file", "words"), [("parameters.npz", "checksum"), ("manifest.json", "malformed")])
def test_a_damaged_file_is_refused(tmp_path, file, words):
    folder = site_copy(tmp_path)
    (folder / file).write_bytes((folder / file).read_bytes()[:-9])
    with pytest.raises(ModelError, match=words):
        load_model(folder)


def test_a_folder_under_another_name_is_refused(tmp_path):
    shutil.copytree(site_copy(tmp_path), tmp_path / "noise" / "site-1")
    with pytest.raises(ModelError, match="another model"):
        load_model(tmp_path / "noise" / "site-1")


@pytest.mark.parametrize("name", MODEL_NAMES)
def test_a_model_made_for_other_features_is_refused(tmp_path, name):
    first, *rest = Registry().load_active(name).manifest.features
    site_copy(tmp_path, name, features=[f"{first}_unheard_of", *rest])
    with pytest.raises(ModelError, match=f"{name} site-1 does not work"):
        Models.load(Registry(tmp_path), {name: "site-1"})


def test_parameters_that_give_no_number_are_refused(tmp_path):
    model = Registry().load_active("noise")
    arrays = dict(model.arrays) | {"graded.bias": np.array([np.nan], np.float32)}
    save_model(
        replace(model, manifest=model.manifest.model_copy(update={"version": "site-1"}), arrays=arrays), tmp_path
    )
    with pytest.raises(ModelError):
        Models.load(Registry(tmp_path), {"noise": "site-1"})


def test_a_running_process_follows_activations_but_keeps_its_models_when_one_is_bad(tmp_path, caplog):
    registry, live = Registry(tmp_path), LiveModels(tmp_path)

    def serving():
        return assess(simulate_example("stick"), models=live.current()).models["rhythm"]

    assert serving() == SHIPPED_VERSIONS["rhythm"]
    site_copy(tmp_path)
    registry.activate("rhythm", "site-1")
    assert serving() == "site-1"
    (site_copy(tmp_path, version="site-2") / "parameters.npz").write_bytes(b"damaged")
    registry.activate("rhythm", "site-2")
    assert serving() == "site-1"
    assert "checksum" in caplog.text
    for _ in range(2):
        registry.roll_back("rhythm")
    assert serving() == SHIPPED_VERSIONS["rhythm"]
    assert json.loads((tmp_path / "active.json").read_text()) == {"rhythm": []}
    with pytest.raises(NotFoundError):
        registry.previous_version("rhythm")
