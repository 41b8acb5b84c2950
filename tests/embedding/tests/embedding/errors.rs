//! Each mistake is one compile error, on the offending token.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::path::Path;
use std::process::Command;

use storage_tests::tools::{program, workspace};

use crate::scratch::run_successfully;

/// trybuild writes the workspace as `$WORKSPACE` in messages, so the faulty folders lie in it.
fn write_invalid_folders(root: &Path) {
    let _ = fs::remove_dir_all(root);
    let at = |path: &[u8]| {
        let path = root.join(OsStr::from_bytes(path));
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        path
    };
    for file in
        ["fine/css/site.css", "forms/\u{e9}", "forms/e\u{301}", "backslash/a\\b", "locked/a"]
    {
        fs::write(at(file.as_bytes()), "").unwrap();
    }
    fs::write(at(b"latin1/caf\xE9"), "").unwrap();
    fs::set_permissions(at(b"locked/a"), fs::Permissions::from_mode(0o000)).unwrap();
    symlink("nowhere", at(b"dangling/a")).unwrap();
    symlink("..", at(b"loop/a/up")).unwrap();
    symlink("a", at(b"circle/a")).unwrap();
    // Sparse, so they take no room.
    for (file, len) in [("huge/a", (1 << 30) + 1), ("many/a", 600 << 20), ("many/b", 600 << 20)] {
        fs::File::create(at(file.as_bytes())).unwrap().set_len(len).unwrap();
    }
}

#[test]
fn mistakes_give_one_clear_error() {
    if std::env::var_os("FOLDERS").is_some() {
        return trybuild::TestCases::new().compile_fail("tests/errors/*.rs");
    }
    let folders = workspace().join("target/faulty");
    write_invalid_folders(&folders);

    // Run again with the variable set and, for root, without its right to read any file.
    let this_test = std::env::current_exe().unwrap();
    let mut command = Command::new(&this_test);
    if folders.metadata().unwrap().uid() == 0 {
        let Some(setpriv) = program("setpriv") else { return };
        command = Command::new(setpriv);
        command.args(["--bounding-set", "-dac_override,-dac_read_search"]).arg(this_test);
    }
    command.args(["--exact", "errors::mistakes_give_one_clear_error", "--nocapture"]);
    let log = run_successfully(command.env("FOLDERS", &folders).env_remove("STORAGE_EMBED_MODE"));
    assert!(log.contains("1 passed"), "{log}");
    fs::remove_dir_all(folders).unwrap();
}
