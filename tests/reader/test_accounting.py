"""Every token that looks like a number is used, or named in a warning or a refusal."""

import pytest
from file_cases import check_accounting, noise, read_every_way


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_no_number_is_lost_in_silence(first):
    assert not list(filter(None, map(check_accounting, range(first, first + 100))))


def test_noise_gives_a_result_or_a_refusal():
    for seed in range(60):
        read_every_way(noise(seed))
