@echo off
rem Starts Volsheet from this copy of its source, on Windows. This window shows the first set-up.
rem No path may stand inside brackets: one of its own, as in data(1).csv, would close them.
setlocal
if not exist "%~dp0main.py" goto zipped

set "scripts=%USERPROFILE%\.volsheet\venv\Scripts"
pushd "%~dp0"
"%scripts%\python.exe" -m resources.bootstrap >nul 2>nul
set "unready=%errorlevel%"
popd
if not "%unready%"=="0" goto find
set python="%scripts%\python.exe"
rem A command needs this window for its answer.
if not "%~2"=="" goto run
set "first=%~1 "
if "%first:~0,1%"=="-" goto run
start "" "%scripts%\pythonw.exe" "%~dp0main.py" %*
exit /b 0

:find
rem A newer Python than these is tried last, because some packages may not be built for it yet.
set "python="
for %%P in ("py -3.14" "py -3.13" "py -3.12" "py -3.11" "py -3" "python") do if not defined python call :try %%P
if not defined python goto none

:run
%python% "%~dp0main.py" %*
if errorlevel 1 goto wait
exit /b 0

:try
%~1 -c "import sys; sys.exit(sys.version_info < (3, 11))" >nul 2>nul
if "%errorlevel%"=="0" set "python=%~1"
exit /b 0

:zipped
echo Unpack the whole zip file first, and start Volsheet.bat from the unpacked folder.
echo Ekstrak dahulu seluruh berkas zip, lalu jalankan Volsheet.bat dari folder hasilnya.
goto wait

:none
echo Volsheet needs Python 3.11 or later. This computer has none, or an older one.
echo Install Python 3.14 from python.org, and start Volsheet again.
echo Volsheet memerlukan Python 3.11 atau lebih baru. Pasang Python 3.14 dari python.org, lalu jalankan Volsheet lagi.

:wait
pause
exit /b 1
