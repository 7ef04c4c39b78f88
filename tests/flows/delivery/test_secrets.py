import os
from unittest.mock import patch

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from psycopg.conninfo import conninfo_to_dict
from pydantic import SecretStr

from shelfcast.flows.delivery.secrets import ALREADY_QUOTED, reveal


def revealed(template, value):
    with patch.dict(os.environ, X=value):
        return reveal(SecretStr(template))


@pytest.mark.parametrize(
    ("template", "value", "address"),
    [
        ("mailtos://ops:${X}@example.com", "p@ss/w:rd", "mailtos://ops:p%40ss%2Fw%3Ard@example.com"),
        ("mailtos://ops:${X}@example.com", "p%40ss", "mailtos://ops:p%40ss@example.com"),
        ("mailtos://${X}:word@example.com", "me@home", "mailtos://me%40home:word@example.com"),
        ("jsons://${X}@example.com", "ops:p@ss", "jsons://ops:p%40ss@example.com"),
        ("mailtos://example.com?pass=${X}&to=a@b", "a&b#c", "mailtos://example.com?pass=a%26b%23c&to=a@b"),
        ("${X}", "postgresql://me:pw@db/orders", "postgresql://me:pw@db/orders"),
        ("jsons://me:pw@${X}/hook", "host:8080", "jsons://me:pw@host:8080/hook"),
        ("slack://${X}/#ops", "T1/B2/abc", "slack://T1/B2/abc/#ops"),
    ],
)
def test_a_variable_is_quoted_only_where_it_is_one_value(template, value, address):
    assert revealed(template, value) == address


@given(st.text(st.sampled_from("ab4F%@/:?#&+ é"), min_size=1))
def test_postgresql_reads_any_password_back(password):
    assume(not ALREADY_QUOTED.fullmatch(password))
    address = conninfo_to_dict(revealed("postgresql://me:${X}@db/orders", password))
    assert (address["password"], address["host"]) == (password, "db")
