use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::symlink;
use std::time::{Duration, Instant};

use storage_tests::servers::{OpenSsh, SECRET};
use storage_vfs::ErrorKind::{PermissionDenied, Unavailable};
use storage_vfs::{Memory, Vfs, Walk};

use super::*;
use crate::expectations::assert_fails;
use crate::remote::checks::{DEADLINE, every_call_fails};
use crate::remote::child;
use crate::remote::shares::files_work;

/// The server, once the test runs in the child process that keeps ssh from the user's settings.
fn start(flags: &str) -> Option<OpenSsh> {
    if child::argument().is_none() {
        child::run_with_private_ssh();
        return None;
    }
    OpenSsh::start(flags)
}

#[test]
fn sftp_works_on_openssh() {
    let Some(ssh) = start("") else { return };
    let stranger = ssh.url("").replace("/client", "/stranger");
    every_call_fails(&stranger, PermissionDenied, "Permission denied", SECRET);
    files_work(&ssh.server, |folder| ssh.url(folder));
    assert_eq!(open(&ssh.url_at("/~/site")).read("below/css.map").unwrap(), "{}");
    assert_eq!(names(&open(&ssh.url_at("/~")), ""), ["large.bin", "many", "site"]);
    modes_are_kept(&ssh.server, &ssh.url(""));
    one_of_two_writes_if_absent_wins(&ssh.url(""));
}

#[test]
fn one_login_serves_every_thread_and_file() {
    let Some(ssh) = start("") else { return };
    many_files_are_read_at_once(&ssh.server, &ssh.url(""), 1);
}

#[test]
fn files_are_replaced_without_posix_rename() {
    let Some(ssh) = start("-P posix-rename") else { return };
    files_are_replaced(&ssh.server, &ssh.url(""));
}

#[test]
fn a_copy_on_the_server_has_the_originals_mode() {
    let Some(ssh) = start("") else { return };
    for mode in [0o600, 0o755, 0o444] {
        assert_eq!(mode_after_a_copy_and_a_move(&ssh.server, &ssh.url(""), mode), Ok(mode));
    }
}

#[test]
fn a_moved_link_arrives_as_its_content() {
    let Some(ssh) = start("") else { return };
    assert_eq!(moving_a_link_loses_nothing(&ssh.server, &ssh.url("")), Ok(()));
}

#[test]
fn modes_are_kept_where_they_cannot_be_set() {
    let Some(ssh) = start("-P setstat") else { return };
    modes_are_kept(&ssh.server, &ssh.url(""));
}

#[test]
fn links_are_followed_but_never_emptied() {
    let Some(ssh) = start("") else { return };
    removing_a_link_spares_its_folder(&ssh.server, &ssh.url(""));

    let (fs, tree) = (open(&ssh.url("")), ssh.server.data().join("tree"));
    fs.write("tree/a", "a").unwrap();
    let links =
        [("../kept", "folder"), ("a", "file"), ("..", "up"), ("gone", "dangling"), ("me", "me")];
    links.iter().for_each(|(target, link)| symlink(target, tree.join(link)).unwrap());
    symlink("../tree", ssh.server.data().join("kept/back")).unwrap();
    let walked = fs.walk("tree", Walk::Files).unwrap().map(|file| file.path().to_string());
    assert_eq!(Vec::from_iter(walked), ["tree/a", "tree/file", "tree/folder/a"]);

    ["up", "dangling", "me"].iter().for_each(|link| fs::remove_file(tree.join(link)).unwrap());
    let moved = Vfs::new(Memory::new());
    fs.move_to("tree", &moved, "").unwrap();
    storage_vfs::conformance::check(moved, &[("a", b"a"), ("file", b"a"), ("folder/a", b"kept")])
        .unwrap();
    assert_eq!(names_on_disk(&ssh.server.data()), ["kept"]);
    assert_eq!(fs.read("kept/a").unwrap(), "kept");
}

#[test]
fn a_name_that_is_not_utf8_fails_no_listing_and_is_removed() {
    let Some(ssh) = start("") else { return };
    let (fs, folder) = (open(&ssh.url("")), ssh.server.data().join("old"));
    fs.write("old/a", "").unwrap();
    fs::write(folder.join(OsStr::from_bytes(b"caf\xe9")), "").unwrap();
    assert_eq!(names(&fs, "old"), ["a"]);
    let error = fs.copy_to("old", &Memory::new().into(), "").unwrap_err();
    assert!(error.to_string().contains("xe9"), "{error}");
    fs.remove_all("old").unwrap();
    assert!(!folder.exists());
}

#[test]
fn no_login_outlives_its_handle_or_its_program() {
    if let Some(url) = child::argument().filter(|url| !url.is_empty()) {
        let fs = open(&url);
        fs.write("a", "").unwrap();
        return std::mem::forget(fs);
    }
    let Some(ssh) = start("") else { return };
    let wait_for_none = || {
        let start = Instant::now();
        while ssh.server.connections() > 0 {
            assert!(start.elapsed() < DEADLINE, "ssh is still logged in");
            thread::sleep(Duration::from_millis(20));
        }
    };
    child::run(&ssh.url(""), &[]);
    wait_for_none();

    let fs = open(&ssh.url(""));
    assert!(fs.exists("a").unwrap() && ssh.server.connections() > 0);
    drop(fs);
    wait_for_none();
}

#[test]
fn a_silent_ssh_server_times_out() {
    if child::argument().is_none() {
        return child::run_with_private_ssh();
    }
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let fs = open(&format!("sftp://{}/a?timeout=200ms&retries=0", silent.local_addr().unwrap()));
    assert_fails(fs.read("a"), Unavailable, "timeout");
}
