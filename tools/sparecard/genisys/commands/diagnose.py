"""The work of `sparecard diagnose` on a GENISYS site."""

from sparecard.commands.diagnose import DiagnoseRequest, list_checks
from sparecard.genisys.symptoms import symptoms


def diagnose(request: DiagnoseRequest) -> None:
    """List the site's symptoms, each with its check."""
    list_checks(request, symptoms(request.site))
