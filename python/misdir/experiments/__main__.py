from misdir.cli.running import run
from misdir.experiments.command import app

if __name__ == "__main__":
    run(app, "python -m misdir.experiments")
