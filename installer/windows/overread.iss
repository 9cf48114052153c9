; Inno Setup 6.3 or later. installer/build.py runs it.
; It installs for one user and needs no admin rights. An administrator may give /ALLUSERS.
[Setup]
; An upgrade finds the earlier release by this, so it must never change.
AppId=Overread
AppName=Overread
AppVersion={#Version}
VersionInfoVersion={#Version}
PrivilegesRequired=lowest
PrivilegesRequiredOverridesAllowed=commandline
DefaultDirName={autopf}\Overread
DisableProgramGroupPage=yes
ArchitecturesAllowed=x64compatible
ArchitecturesInstallIn64BitMode=x64compatible
; Windows 10 of 2018 (1809), the oldest that Qt 6 runs on.
MinVersion=10.0.17763
LicenseFile=..\..\docs\LICENSE
OutputDir=..\..\dist
UninstallDisplayIcon={app}\overread-window.exe
ChangesEnvironment=yes
CloseApplications=yes
RestartApplications=no
SolidCompression=yes
WizardStyle=modern

[Tasks]
Name: path; Description: "Add the overread command to the PATH"
Name: desktop; Description: "Put a shortcut on the desktop"; Flags: unchecked

[InstallDelete]
; An earlier release's libraries must not be loaded beside this one's.
Type: filesandordirs; Name: "{app}\_internal"; Check: IsUpgrade

; Uninstalling removes only these files, so projects, keys and preferences stay.
[Files]
Source: "..\..\dist\Overread\*"; DestDir: "{app}"; Flags: recursesubdirs ignoreversion

; They start in Documents, so that nobody is led to save a project among the program's files.
[Icons]
Name: "{autoprograms}\Overread"; Filename: "{app}\overread-window.exe"; WorkingDir: "{autodocs}"
Name: "{autodesktop}\Overread"; Filename: "{app}\overread-window.exe"; WorkingDir: "{autodocs}"; \
    Tasks: desktop

[Run]
Filename: "{app}\overread-window.exe"; WorkingDir: "{autodocs}"; Description: "Start Overread"; \
    Flags: postinstall nowait skipifsilent

[Code]
function IsUpgrade: Boolean;
begin
  Result := FileExists(ExpandConstant('{app}\overread.exe'));
end;

// Puts the program's folder on the PATH or takes it off, and leaves the other entries alone.
procedure SetOnPath(Wanted: Boolean);
var
  Root, Place: Integer;
  Key, Folder, Entries: String;
begin
  Root := HKEY_CURRENT_USER;
  Key := 'Environment';
  if IsAdminInstallMode then
  begin
    Root := HKEY_LOCAL_MACHINE;
    Key := 'SYSTEM\CurrentControlSet\Control\Session Manager\Environment';
  end;
  Entries := '';
  // A PATH that cannot be read must not be overwritten.
  if RegValueExists(Root, Key, 'Path') then
    if not RegQueryStringValue(Root, Key, 'Path', Entries) then
      Exit;
  Folder := ExpandConstant('{app}');
  Place := Pos(';' + AnsiUppercase(Folder) + ';', ';' + AnsiUppercase(Entries) + ';');
  if Wanted = (Place > 0) then
    Exit;
  if Wanted and (Entries = '') then
    Entries := Folder
  else if Wanted then
    Entries := Entries + ';' + Folder
  else if Place = 1 then
    Delete(Entries, 1, Length(Folder) + 1)
  else
    Delete(Entries, Place - 1, Length(Folder) + 1);
  RegWriteExpandStringValue(Root, Key, 'Path', Entries);
end;

procedure CurStepChanged(CurStep: TSetupStep);
begin
  if CurStep = ssPostInstall then
    SetOnPath(WizardIsTaskSelected('path'));
end;

procedure CurUninstallStepChanged(CurUninstallStep: TUninstallStep);
begin
  if CurUninstallStep = usPostUninstall then
    SetOnPath(False);
end;
