"""`python -m automark` is the `automark` command."""

from .cli import main

if __name__ == "__main__":
    main(prog_name="automark")
