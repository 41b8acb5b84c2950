//! Links that lead out of a scope.

use std::os::unix::fs::symlink;

use storage_vfs::{Composite, ErrorKind, Filter, Memory, Physical, Vfs, Walk};
use tempfile::TempDir;

use crate::sample::write_to_disk;

fn site() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    write_to_disk(folder.path(), &[("private/y", b"secret"), ("public/css/a", b"open")]);
    for (target, link) in [
        ("../private/y", "public/x"),
        ("../private", "public/folder"),
        ("../x", "public/css/chain"),
        ("css/a", "public/inside"),
        ("../inside", "public/css/up"),
        ("public", "current"),
    ] {
        symlink(target, folder.path().join(link)).unwrap();
    }
    folder
}

fn files(fs: &Vfs) -> Vec<String> {
    fs.walk("/", Walk::Files).unwrap().map(|entry| entry.path().to_string()).collect()
}

#[test]
fn link_out_of_a_scope_is_neither_read_nor_listed() {
    let folder = site();
    let disk = Vfs::new(Physical::new(&folder).unwrap());
    let layers = Vfs::new(Composite::new().layer(Memory::new()).layer(&disk));
    let mounted = Vfs::new(Composite::new().mount("at", &layers).unwrap());
    for scope in [
        disk.scope("public"),
        disk.scope("current"),
        layers.scope("public"),
        mounted.scope("at/public"),
        mounted.scope("at").unwrap().scope("public"),
        disk.filtered(Filter::new()).scope("public"),
    ] {
        let scope = scope.unwrap();
        for path in ["x", "folder/y", "css/chain"] {
            assert_eq!(scope.read(path).unwrap_err().kind(), ErrorKind::LinkRefused, "{path}");
            assert_eq!(scope.metadata(path).unwrap_err().kind(), ErrorKind::LinkRefused);
        }
        assert_eq!(scope.read_dir("folder").unwrap_err().kind(), ErrorKind::LinkRefused);
        assert_eq!(files(&scope), ["css/a", "css/up", "inside"]);
        assert_eq!(scope.read("css/up").unwrap(), "open");
        assert_eq!(files(&scope.scope("css").unwrap()), ["a"]);
        assert!(scope.scope("folder").and_then(|inner| inner.read("y")).is_err());
    }
    assert_eq!(disk.read("public/x").unwrap(), "secret");
}

#[test]
fn link_out_of_a_scope_is_not_written_through() {
    let folder = site();
    let disk = Vfs::new(Physical::new(&folder).unwrap());
    let scope = disk.scope("public").unwrap();
    for outcome in [
        scope.write("x", "lost").map(drop),
        scope.write("folder/new", "lost").map(drop),
        scope.create_dir("folder/new"),
        scope.remove("folder/y"),
        scope.copy_to("x", &scope, "copy").map(drop),
        scope.move_to("folder/y", &scope, "moved").map(drop),
        scope.move_to("css/a", &scope, "folder/moved").map(drop),
    ] {
        assert_eq!(outcome.unwrap_err().kind(), ErrorKind::LinkRefused);
    }
    assert_eq!(files(&disk.scope("private").unwrap()), ["y"]);
    assert_eq!(disk.read("private/y").unwrap(), "secret");

    scope.write("inside", "edited").unwrap();
    assert_eq!(disk.read("public/css/a").unwrap(), "edited");
    disk.scope("new/folder").unwrap().write("deep/a", "made").unwrap();
    assert_eq!(disk.read("new/folder/deep/a").unwrap(), "made");
}

#[test]
fn folder_that_follows_links_follows_them_in_a_scope_too() {
    let folder = site();
    let disk = Vfs::new(Physical::new(&folder).unwrap().follow_links(true));
    assert_eq!(disk.scope("public").unwrap().read("x").unwrap(), "secret");
}

#[cfg(feature = "tar")]
#[test]
fn link_in_an_archive_does_not_lead_out_of_a_scope() {
    let folder = site();
    let mut tar = std::process::Command::new("tar");
    let packed = tar.args(["cf", "-", "."]).current_dir(&folder).output().unwrap();
    let fs = Vfs::new(storage_vfs::Archive::tar().open_bytes(packed.stdout).unwrap());
    assert_eq!(fs.read("public/x").unwrap(), "secret");
    for scope in ["public", "current"].map(|folder| fs.scope(folder).unwrap()) {
        for path in ["x", "folder/y", "css/chain"] {
            assert_eq!(scope.read(path).unwrap_err().kind(), ErrorKind::LinkRefused, "{path}");
        }
        assert_eq!(files(&scope), ["css/a", "css/up", "inside"]);
    }
}
