"""Run the command as `python -m drawbar.cli`, for when `drawbar` is not on the path."""

from drawbar.cli.app import main

if __name__ == "__main__":
    main()
