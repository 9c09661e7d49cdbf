"""The ConvNets. Everything in here needs PyTorch, which serving never does."""

from importlib.util import find_spec

from insula.dsp.errors import InputError

if not find_spec("torch"):
    raise InputError(
        "a ConvNet needs PyTorch, which is not installed. "
        "Run `pip install 'insula[deep]'`, or use the recipe erp."
    )
