import pytest

from shelfcast.config import load_project
from shelfcast.warehouse.errors import InputError


@pytest.mark.parametrize(
    ("config", "cure"),
    [
        ('[schedule]\ncron = "2am"', "five fields"),
        ('[schedule]\ncron = "0 25 * * *"', "no cron expression"),
        ('[schedule]\ncron = "0 2 31 2 *"', "no cron expression"),
        ('[schedule]\ncron = "0 2 LW * *"', "no cron expression"),
        ('[schedule]\ncron = "R 2 * * *"', "random"),
        ('[schedule]\ntimezone = "europe/berln"', "Europe/Berlin"),
        ('[[export]]\nquery = "FROM forecast"', "either file, or url and table"),
        ('[[export]]\nquery = "FROM forecast"\nfile = "orders.txt"', ".csv or .parquet"),
        ('[[export]]\nquery = "FROM forecast"\nurl = "postgresql://me:hunter2@db/orders"', "url and table"),
        ('[[export]]\nquery = "FROM forecast"\nurl = "me:hunter2@db"\ntable = "t"', "postgresql://"),
        ('[notify]\nurls = "jsons://host/hunter2"', "urls"),
        ('[notify]\nurl = "jsons://host/hunter2"', "urls"),
    ],
)
def test_a_wrong_value_names_its_cure_and_no_secret(tmp_path, config, cure):
    (tmp_path / "shelfcast.toml").write_text(config)
    with pytest.raises(InputError) as error:
        load_project(tmp_path)
    assert cure in str(error.value)
    assert "hunter2" not in str(error.value)
