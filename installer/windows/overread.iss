; Inno Setup 6. installer/build.py runs it. It installs for one user, and needs no admin rights.
[Setup]
AppId=Overread
AppName=Overread
AppVersion={#Version}
PrivilegesRequired=lowest
DefaultDirName={autopf}\Overread
DisableProgramGroupPage=yes
ArchitecturesAllowed=x64compatible
ArchitecturesInstallIn64BitMode=x64compatible
LicenseFile=..\..\docs\LICENSE
OutputDir=..\..\dist
UninstallDisplayIcon={app}\overread-window.exe
ChangesEnvironment=yes
SolidCompression=yes

[Tasks]
Name: path; Description: "Add the overread command to my PATH"

[Files]
Source: "..\..\dist\Overread\*"; DestDir: "{app}"; Flags: recursesubdirs ignoreversion

[Icons]
Name: "{autoprograms}\Overread"; Filename: "{app}\overread-window.exe"

[Registry]
Root: HKCU; Subkey: "Environment"; ValueType: expandsz; ValueName: "Path"; \
    ValueData: "{olddata};{app}"; Tasks: path; Check: NotOnPath

[Run]
Filename: "{app}\overread-window.exe"; Description: "Start Overread"; Flags: postinstall nowait skipifsilent

[Code]
function NotOnPath: Boolean;
var
  Current: String;
begin
  Current := '';
  RegQueryStringValue(HKCU, 'Environment', 'Path', Current);
  Result := Pos(';' + Uppercase(ExpandConstant('{app}')) + ';', ';' + Uppercase(Current) + ';') = 0;
end;
