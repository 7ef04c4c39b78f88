from unittest.mock import Mock

import pytest

from shelfcast.flows.running.retries import with_retries
from shelfcast.flows.settings.service import RetrySettings
from shelfcast.warehouse.errors import InputError, TransientError

AT_ONCE = RetrySettings(attempts=3, delay_seconds=0)


def test_a_transient_error_is_tried_again_and_told(caplog):
    work = Mock(side_effect=[TransientError("Away."), TransientError("Away."), "loaded"])
    assert with_retries(AT_ONCE, "load", work) == "loaded"
    assert caplog.messages == ["load: Away. Trying again in 0 s."] * 2


@pytest.mark.parametrize(("error", "calls"), [(TransientError, 3), (InputError, 1)])
def test_attempts_run_out_and_bad_input_gets_only_one(error, calls):
    work = Mock(side_effect=error("No."))
    with pytest.raises(error):
        with_retries(AT_ONCE, "load", work)
    assert work.call_count == calls


def test_the_wait_doubles_up_to_an_hour():
    assert RetrySettings(attempts=5, delay_seconds=600).delays == [600, 1200, 2400, 3600]
