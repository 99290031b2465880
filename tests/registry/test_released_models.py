"""A site's own models name the features of the release that trained them, so those must never change their meaning."""

from dataclasses import replace

import pytest

from ecggate import assess
from ecggate.pipelines import MODEL_NAMES, Models
from ecggate.pipelines.models import shipped_models
from ecggate.registry import Registry
from ecggate.simulation import simulate_example


@pytest.mark.parametrize(("name", "version"), Registry().folders())
def test_every_shipped_version_still_works(name, version):
    models = replace(shipped_models(), **{name: Registry().load(name, version)})
    models.verify()
    assert models.versions(name) == {name: version}


@pytest.mark.parametrize(
    ("example", "noise", "aisqa", "wiring", "other"),
    [
        ("swapped-arms", 0.0005, None, 0.9996, 0.0714),
        ("noisy", 0.9937, None, None, 0.0184),
        ("stick", 0.0003, 0.053, None, 0.0312),
        ("stick-af", 0.0004, 0.083, None, 0.093),
    ],
)
def test_the_first_models_give_the_numbers_that_they_gave_in_the_first_release(example, noise, aisqa, wiring, other):
    found = assess(simulate_example(example), models=Models.load(Registry(), dict.fromkeys(MODEL_NAMES, "1.0.0")))
    numbers = found.quality.noise_probability, found.quality.aisqa, found.interchange.probability
    assert (*numbers, found.rhythm.probabilities["other"]) == pytest.approx((noise, aisqa, wiring, other), abs=0.004)
