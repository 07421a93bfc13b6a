"""The local web app, which needs the app extra. Each form stands for a command line."""

from contagio.base.errors import require_extra

require_extra("app", "starlette", "uvicorn")
