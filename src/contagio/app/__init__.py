"""The local web app, which needs the app extra. Each form stands for a command line."""

from contagio.errors import require_extra

require_extra("app", "starlette", "uvicorn")
