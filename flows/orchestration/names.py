"""The names that the night and its Prefect server share. Importing this does not import Prefect."""

from shelfcast.warehouse.alert import Alert

LOOPBACK = "127.0.0.1"
FLOW_NAME = "shelfcast-night"
ARTIFACT_KEY = "shelfcast-summary"
SERVER_LOST = Alert(
    "prefect_lost",
    "warning",
    "Prefect's server stopped answering. The run went on without it, so Prefect's own record of it is incomplete.",
)
