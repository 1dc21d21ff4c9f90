@echo off
rem Starts Volsheet from this copy of its source, on Windows. This window shows the first set-up.
setlocal
pushd "%~dp0"
if not exist main.py (
    echo Unpack the whole zip file first, and start Volsheet.bat from the unpacked folder.
    echo Ekstrak dahulu seluruh berkas zip, lalu jalankan Volsheet.bat dari folder hasilnya.
    goto wait
)
".venv\Scripts\python.exe" -m resources.bootstrap >nul 2>nul && (
    start "" ".venv\Scripts\pythonw.exe" main.py %*
    exit /b 0
)
rem A newer Python than these is tried last, because numba may not support it yet.
for %%P in ("py -3.13" "py -3.12" "py -3.11" "py -3" "python") do (
    %%~P -c "import sys; sys.exit(sys.version_info < (3, 11))" >nul 2>nul && (
        %%~P main.py %* && exit /b 0
        goto wait
    )
)
echo Volsheet needs Python 3.11 or later. This computer has none, or an older one.
echo Install it from python.org, and start Volsheet again.
echo Volsheet memerlukan Python 3.11 atau lebih baru. Pasang dari python.org, lalu jalankan Volsheet lagi.
:wait
pause
exit /b 1
