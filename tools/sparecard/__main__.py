from sparecard.cli import app

app(prog_name="sparecard")
