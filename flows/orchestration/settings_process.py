"""The process that prints, as JSON, the address of the server that the user's Prefect settings name."""

import json
import sys

from pydantic import ValidationError


def main() -> None:
    try:
        from prefect.settings import get_current_settings

        url = get_current_settings().api.url
    except ValidationError as error:
        # Pydantic's own text would show the value, which may be a password.
        first = error.errors()[0]
        sys.exit(" ".join([*map(str, first["loc"]), first["msg"]]))
    print(json.dumps(url))


if __name__ == "__main__":
    main()
