//! A move takes from a bucket only the version that it copied.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

use storage_tests::servers::{Azurite, SeaweedFs, Server};
use storage_vfs::{ErrorKind, Memory, Vfs};

use super::checks::{new_bucket, open};
use super::faults::s3_at;
use super::mock::object_store::{Dialect, answers};
use super::mock::server::{Mock, Reply};
use crate::expectations::assert_fails;

type BeforeDelete = Arc<Mutex<Option<Box<dyn FnOnce() + Send>>>>;

/// Relays everything to `server`, but runs `before_delete` before it relays the removal of `a`.
fn proxy(server: &Server, before_delete: &BeforeDelete) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, server) = (listener.local_addr().unwrap(), server.address());
    let before_delete = before_delete.clone();
    let relay = move |mut from: TcpStream, mut to: TcpStream| {
        let mut buffer = [0; 16 * 1024];
        while let Ok(len @ 1..) = from.read(&mut buffer) {
            let text = String::from_utf8_lossy(&buffer[..len]);
            if text.starts_with("DELETE ") && text.contains("/a HTTP") {
                before_delete.lock().unwrap().take().into_iter().for_each(|run| run());
            }
            let _ = to.write_all(&buffer[..len]);
        }
        let _ = to.shutdown(Shutdown::Both);
    };
    thread::spawn(move || {
        for client in listener.incoming().map(Result::unwrap) {
            let server = TcpStream::connect(&server).unwrap();
            for (from, to) in [(&client, &server), (&server, &client)] {
                let (from, to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
                let relay = relay.clone();
                thread::spawn(move || relay(from, to));
            }
        }
    });
    address.to_string()
}

fn edit_at_the_last_moment_is_kept(server: &Server, url: &str) {
    let (editor, before_delete) = (new_bucket(url), BeforeDelete::default());
    let fs = open(&url.replace(&server.address(), &proxy(server, &before_delete)));
    let elsewhere = Vfs::new(Memory::new());
    for (from, target, to) in
        [("d/a", &fs, "b"), ("d", &fs, "e"), ("d/a", &elsewhere, "b"), ("d", &elsewhere, "e")]
    {
        editor.write("d/a", "first").unwrap();
        let other = editor.clone();
        *before_delete.lock().unwrap() = Some(Box::new(move || {
            other.write("d/a", "later").unwrap();
        }));
        assert_fails(fs.move_to(from, target, to), ErrorKind::Other, "changed");
        assert_eq!(editor.read("d/a").unwrap(), "later", "{from} to {to}");
    }
    // A source that another has removed is no loss.
    let other = editor.clone();
    *before_delete.lock().unwrap() = Some(Box::new(move || other.remove("d/a").unwrap()));
    fs.move_to("d/a", &fs, "last").unwrap();
    assert_eq!(editor.read("last").unwrap(), "later");
}

#[test]
fn on_s3() {
    let Some(weed) = SeaweedFs::start() else { return };
    edit_at_the_last_moment_is_kept(&weed.server, &weed.url("files"));
}

#[test]
fn on_azure() {
    let Some(azurite) = Azurite::start() else { return };
    edit_at_the_last_moment_is_kept(&azurite.server, &azurite.url("files"));
}

/// The emulator takes no condition on a removal.
#[test]
fn on_gcs_the_generation_is_the_condition() {
    let mock = Mock::start(|request| match (&*request.method, request.param("alt")) {
        ("DELETE", _) if request.param("ifGenerationMatch") == Some("7") => Reply::new(412, ""),
        ("DELETE", _) => Reply::new(204, ""),
        (_, Some("media")) => Reply::of(request, b"first"),
        _ => Reply::new(200, r#"{"size": "5", "generation": "7", "etag": "CAc="}"#),
    });
    let fs = open(&format!("gcs://files?endpoint={}&token=dummy", mock.origin()));
    assert_fails(fs.move_to("a", &Vfs::new(Memory::new()), "a"), ErrorKind::Other, "changed");
}

#[test]
fn s3_compatible_service_that_refuses_the_condition_is_asked_without() {
    for status in [400, 501] {
        let mut answer = answers(Dialect::S3, &["a"]);
        let mock =
            Mock::start(move |request| match (&*request.method, request.header("if-match")) {
                ("DELETE", etag) if !etag.is_empty() => Reply::new(status, ""),
                _ => answer(request),
            });
        let fs = open(&s3_at(&mock.origin()));
        fs.move_to("a", &fs, "b").unwrap();
        fs.move_to("b", &Vfs::new(Memory::new()), "c").unwrap();
        assert_eq!(fs.read_dir("").unwrap().count(), 0);
    }
}
