import sys

if __name__ == "__main__":
    try:
        from misdir.cli.running import run
        from misdir.experiments.command import app
    except KeyboardInterrupt:
        sys.exit(130)
    run(app, "python -m misdir.experiments")
