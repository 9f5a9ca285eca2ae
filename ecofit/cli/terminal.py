"""Messages for the person at the terminal. Results go to standard output; these do not."""

import sys


def tell(message: str) -> None:
    from ecofit.core.text import printable

    print(*map(printable, message.split("\n")), sep="\n", file=sys.stderr)
