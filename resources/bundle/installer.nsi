; Volsheet-Setup.exe, for one user and with no administrator. pack.py defines the names in capitals.
Unicode true
; Debian's NSIS can make a 64-bit installer, which is all that a 64-bit Wine runs. NSIS for Windows makes 32-bit ones.
!if /FileExists "${NSISDIR}/Stubs/lzma-amd64-unicode"
    Target amd64-unicode
!endif
!include LogicLib.nsh
!include MUI2.nsh
!include WinVer.nsh
!include x64.nsh

Name Volsheet
OutFile "${INSTALLER}"
InstallDir "$LOCALAPPDATA\Programs\Volsheet"
RequestExecutionLevel user
ManifestDPIAware true
SetCompressor lzma
BrandingText "Volsheet ${VERSION}"

!define PROGRAM "$INSTDIR\Volsheet.exe"
!define UNINSTALLER "$INSTDIR\Uninstall.exe"
!define APPS_ENTRY "Software\Microsoft\Windows\CurrentVersion\Uninstall\Volsheet"
; Help > Add a desktop shortcut writes the same keys.
!define ENDING "Software\Classes\.volsheet"
!define KIND "Software\Classes\Volsheet.Project"
!define OPENING '"${PROGRAM}" "%1"'

!define MUI_ICON "${ICON}"
!define MUI_UNICON "${ICON}"
!define MUI_WELCOMEPAGE_TEXT "$(welcome)"
!define MUI_UNCONFIRMPAGE_TEXT_TOP "$(farewell)"
!define MUI_FINISHPAGE_RUN "${PROGRAM}"
!insertmacro MUI_PAGE_WELCOME
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES

; Windows' own language chooses between these.
!insertmacro MUI_LANGUAGE English
!insertmacro MUI_LANGUAGE Indonesian
LangString welcome ${LANG_ENGLISH} "This installs Volsheet ${VERSION} for you alone. It needs no administrator and no connection.$\n$\nIt replaces any Volsheet that you installed before. Your projects and settings stay."
LangString welcome ${LANG_INDONESIAN} "Volsheet ${VERSION} akan dipasang untuk Anda saja, tanpa perlu administrator maupun koneksi internet.$\n$\nVolsheet yang pernah Anda pasang akan diganti. Proyek dan pengaturan Anda tetap ada."
LangString farewell ${LANG_ENGLISH} "This removes Volsheet. Your projects, workbooks and settings stay."
LangString farewell ${LANG_INDONESIAN} "Volsheet akan dihapus. Proyek, buku kerja, dan pengaturan Anda tetap ada."
LangString running ${LANG_ENGLISH} "Volsheet is open. Save your work, close it, and try again."
LangString running ${LANG_INDONESIAN} "Volsheet sedang terbuka. Simpan pekerjaan Anda, tutup Volsheet, lalu coba lagi."
LangString too_old ${LANG_ENGLISH} "Volsheet needs 64-bit Windows 10 or later."
LangString too_old ${LANG_INDONESIAN} "Volsheet memerlukan Windows 10 64-bit atau yang lebih baru."

VIProductVersion "${VERSION}.0"
VIAddVersionKey /LANG=0 ProductName Volsheet
VIAddVersionKey /LANG=0 FileDescription "Volsheet Setup"
VIAddVersionKey /LANG=0 FileVersion "${VERSION}"
VIAddVersionKey /LANG=0 LegalCopyright ""

; Windows lets nobody write to a program while it runs.
!macro WaitUntilClosed
    ${DoWhile} ${FileExists} "${PROGRAM}"
        ClearErrors
        FileOpen $0 "${PROGRAM}" a
        ${IfNot} ${Errors}
            FileClose $0
            ${Break}
        ${EndIf}
        ${IfNot} ${Cmd} `MessageBox MB_RETRYCANCEL|MB_ICONEXCLAMATION "$(running)" /SD IDCANCEL IDRETRY`
            SetErrorLevel 2
            Quit
        ${EndIf}
    ${Loop}
!macroend

!macro RefreshFileIcons
    System::Call "shell32::SHChangeNotify(i 0x08000000, i 0, p 0, p 0)"  ; SHCNE_ASSOCCHANGED
!macroend

Function .onInit
    ${IfNot} ${AtLeastWin10}
    ${OrIfNot} ${RunningX64}
        MessageBox MB_ICONSTOP "$(too_old)" /SD IDOK
        Abort
    ${EndIf}
FunctionEnd

Section
    !insertmacro WaitUntilClosed
    ; Only the older version knows its own files, and one left behind could be loaded by this version.
    ${If} ${FileExists} "${UNINSTALLER}"
        ExecWait '"${UNINSTALLER}" /S _?=$INSTDIR'
    ${EndIf}

    ; The uninstaller comes first, so that an interrupted install can be removed too.
    SetOutPath "$INSTDIR"
    WriteUninstaller "${UNINSTALLER}"
    WriteRegStr HKCU "${APPS_ENTRY}" DisplayName Volsheet
    WriteRegStr HKCU "${APPS_ENTRY}" DisplayVersion "${VERSION}"
    WriteRegStr HKCU "${APPS_ENTRY}" DisplayIcon "${PROGRAM}"
    WriteRegStr HKCU "${APPS_ENTRY}" InstallLocation "$INSTDIR"
    WriteRegStr HKCU "${APPS_ENTRY}" UninstallString '"${UNINSTALLER}"'
    WriteRegStr HKCU "${APPS_ENTRY}" QuietUninstallString '"${UNINSTALLER}" /S'
    WriteRegDWORD HKCU "${APPS_ENTRY}" EstimatedSize ${KILOBYTES}
    WriteRegDWORD HKCU "${APPS_ENTRY}" NoModify 1
    WriteRegDWORD HKCU "${APPS_ENTRY}" NoRepair 1
    File /r "${FILES}"

    ; The shortcuts start in this folder.
    SetOutPath "$DOCUMENTS"
    CreateShortcut "$SMPROGRAMS\Volsheet.lnk" "${PROGRAM}"
    CreateShortcut "$DESKTOP\Volsheet.lnk" "${PROGRAM}"
    WriteRegStr HKCU "${ENDING}" "" Volsheet.Project
    WriteRegStr HKCU "${KIND}" "" "Volsheet project"
    WriteRegStr HKCU "${KIND}\DefaultIcon" "" "${PROGRAM},0"
    WriteRegStr HKCU "${KIND}\shell\open\command" "" '${OPENING}'
    !insertmacro RefreshFileIcons
SectionEnd

Section Uninstall
    !insertmacro WaitUntilClosed
    !include "${REMOVALS}"
    Delete "${UNINSTALLER}"
    RMDir "$INSTDIR"
    Delete "$SMPROGRAMS\Volsheet.lnk"
    DeleteRegKey HKCU "${APPS_ENTRY}"

    ; Another copy of Volsheet may have taken over the desktop shortcut and the files since.
    ReadRegStr $0 HKCU "${KIND}\shell\open\command" ""
    ${If} $0 == '${OPENING}'
        Delete "$DESKTOP\Volsheet.lnk"
        DeleteRegKey HKCU "${KIND}"
        DeleteRegKey HKCU "${ENDING}"
        !insertmacro RefreshFileIcons
    ${EndIf}
SectionEnd
