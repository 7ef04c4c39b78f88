import os
from importlib.util import find_spec

import pytest

from shelfcast.models.routes.pretrained.route import LEVELS


@pytest.fixture(scope="session")
def extra():
    if not find_spec("chronos"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs the extra that `make pretrained` installs")


@pytest.fixture(scope="session")
def tiny_model(extra, tmp_path_factory):
    """The folder of a Chronos-2 of one small, untrained layer."""
    import torch
    from chronos.chronos2 import Chronos2CoreConfig, Chronos2Model

    patches = dict.fromkeys(("input_patch_size", "input_patch_stride", "output_patch_size"), 16)
    forecasting = patches | {
        "context_length": 1024,
        "max_output_patches": 4,
        "use_reg_token": True,
        "quantiles": [*LEVELS],
    }
    config = Chronos2CoreConfig(d_model=16, d_kv=4, d_ff=16, num_layers=1, num_heads=2, chronos_config=forecasting)
    torch.manual_seed(0)
    Chronos2Model(config).save_pretrained(folder := tmp_path_factory.mktemp("model"))
    return folder
