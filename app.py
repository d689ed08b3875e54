"""The dashboard: `python app.py [--host HOST] [--port PORT]`, or `waitress-serve app:server`."""

import sys

if __name__ == "__main__":
    from vss.cli import main

    sys.exit(main(["serve", *sys.argv[1:]]))
elif __name__ != "__mp_main__":  # under that name a worker imports this file again, and it needs no app
    from vss.web.app import create_app

    server = create_app().server
