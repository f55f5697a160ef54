"""`python -m femheat`."""

from femheat.cli import main

if __name__ == "__main__":
    main()
