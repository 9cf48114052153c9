from overread.study import Study
from support.window import click, open_project


def test_a_synced_project_says_so_until_hidden_and_a_plain_one_does_not(shell, tmp_path):
    synced, plain, bar = tmp_path / "OneDrive" / "a.h5", tmp_path / "b.h5", shell.folder_bar
    for path in (synced, plain):
        Study(path, create=True).close()
    open_project(shell, synced)
    assert bar.isVisible() and "lies in a folder that OneDrive syncs" in bar.text.text()
    open_project(shell, plain)
    assert not bar.isVisible()
    open_project(shell, synced)
    click(shell, bar.dismiss)
    assert not bar.isVisible()
