"""`python -m drawbar.cli`, for where the `drawbar` command is not on the path."""

from drawbar.cli.app import main

if __name__ == "__main__":
    main()
