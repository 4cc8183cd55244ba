from lctl.cli import run

run()
