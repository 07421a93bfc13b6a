@echo off
rem Opens the app on Windows. The first time, it installs uv, which fetches Python and the libraries.
cd /d "%~dp0"
set "PATH=%PATH%;%LOCALAPPDATA%\Microsoft\WinGet\Links;%USERPROFILE%\.local\bin"
where uv >nul 2>nul || winget install --id astral-sh.uv --exact
uv tool run --python 3.12 --from ".[app]" contagio app
pause
