from remu_dist.cli.app import app

app(prog_name="remu")
