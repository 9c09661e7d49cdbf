import pytest

from insula.service.sources.lsl.device_names import device_name

BLUEMUSE = "Muse-41D2 (00:55:da:b0:41:d2)"


@pytest.mark.parametrize(
    ("stream", "type_", "device"),
    [
        (f"{BLUEMUSE} EEG", "EEG", BLUEMUSE),
        (f"{BLUEMUSE} Accelerometer", "Accelerometer", BLUEMUSE),
        ("Muse-ACC1 PPG", "PPG", "Muse-ACC1"),
        ("Muse-X", "EEG", "Muse-X"),
        ("EEG left desk", "EEG", "left desk"),
        ("obci_eeg2", "EEG", "obci_eeg2"),
        ("Größe 2 Heart Rate", "HR", "Größe 2"),
        ("PPG_GRN", "PPGGreen", ""),
        ("ACC_X", "AccelerometerX", ""),
        ("TEMP1", "Temperature", ""),
        ("tmp", "Temp", ""),
        ("RRinterval", "ExciteOMeter", ""),
    ],
)
def test_a_devices_name_is_its_streams_less_the_signal(stream, type_, device):
    assert device_name(stream, type_) == device
