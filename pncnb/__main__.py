"""``python -m pncnb`` is the ``pncnb`` command."""

from pncnb.cli.main import main

if __name__ == "__main__":
    main()
