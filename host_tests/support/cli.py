from typer.testing import CliRunner

from sparecard.cli import app


def sparecard(*arguments):
    return CliRunner().invoke(app, [str(one) for one in arguments], catch_exceptions=False)
