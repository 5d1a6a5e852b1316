"""`sparecard diagnose` on an E2 site."""

from sparecard.commands.diagnose import DiagnoseRequest, list_checks
from sparecard.e2.symptoms import symptoms


def diagnose(request: DiagnoseRequest) -> None:
    """List the site's symptoms, each with its check."""
    list_checks(request, symptoms(request.site))
