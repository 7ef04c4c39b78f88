"""What a night is called in Prefect, and what it says when Prefect is lost. Importing this does not import Prefect."""

from shelfcast.warehouse.alert import Alert

FLOW_NAME = "shelfcast-night"
ARTIFACT_KEY = "shelfcast-summary"
SERVER_LOST = Alert(
    "prefect_lost",
    "warning",
    "Prefect's server stopped answering. The run went on without it, so Prefect's own record of it is incomplete.",
)
