//! Pages of a listing: that they are right, and how little they ask of an object store.

use std::collections::BTreeSet;
use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

use storage_vfs::store::{Container, ListQuery};

use super::Backend;

async fn pages(
    docs: &Container,
    query: ListQuery,
    mut after_each: impl FnMut(),
) -> Vec<Vec<String>> {
    let (mut pages, mut token) = (Vec::new(), None::<String>);
    while pages.is_empty() || token.is_some() {
        let page = docs.list(query.clone().after(token.as_deref())).await.unwrap();
        token = page.next_token().map(String::from);
        pages.push(page.into_iter().map(|file| file.key().to_owned()).collect());
        after_each();
    }
    pages
}

/// Some services put the folder `a` before `a-` and `a.`, where its keys come after them.
pub async fn pages_match_the_sorted_keys(backend: Backend) {
    let mut random = fastrand::Rng::with_seed(4);
    let mut name = || {
        let pieces = ["a", "a", "-", ".b", "0", "é", "+", "\u{FF21}", "🎉"];
        let end: String = (0..random.usize(..3)).map(|_| random.choice(pieces).unwrap()).collect();
        format!("a{end}")
    };
    let mut keys: BTreeSet<_> =
        (0..45).map(|at| (0..=at % 3).map(|_| name()).collect::<Vec<_>>().join("/")).collect();
    keys.extend((0..9).map(|at| format!("b{at}/file")).chain(["b-".into(), "c".into()]));
    let all = keys.clone();
    keys.retain(|key| !all.iter().any(|other| other.starts_with(&format!("{key}/"))));
    for key in keys.iter().map(String::as_str).chain([".storage/gone.json", "d/.storage/gone.json"])
    {
        backend.fs.write(&format!("host/{key}"), "").unwrap();
    }
    backend.fs.write("host-2/a", "").unwrap();

    let docs = backend.container(|c| c);
    for (prefix, size) in [
        ("", 1),
        ("", 4),
        ("", 99),
        ("a/", 2),
        ("a", 1),
        ("a-", 2),
        ("a0", 1),
        ("ae\u{301}", 1),
        ("b", 5),
    ] {
        let start = prefix.replace("e\u{301}", "é");
        let right: Vec<_> = keys.iter().filter(|key| key.starts_with(&start)).cloned().collect();
        let listed = pages(&docs, ListQuery::new(prefix).page_size(size), || ()).await;
        assert_eq!(listed, right.chunks(size).collect::<Vec<_>>(), "{prefix:?} by {size}");
    }
}

pub async fn odd_prefix_or_page_size_is_no_failure(backend: Backend) {
    for key in [".a", "b", "e\u{301}/a", "e\u{301}/b"] {
        backend.fs.write(&format!("host/{key}"), "").unwrap();
    }
    let (docs, long) = (backend.container(|c| c), "a".repeat(3000));
    for (prefix, size, count) in [
        ("", usize::MAX, 4),
        (".", 1, 1),
        ("..", 1, 0),
        ("b ", 1, 0),
        ("b\u{1}", 1, 0),
        (&long, 1, 0),
        ("é", 1, 2),
        ("é/", 1, 2),
        ("ü/", 1, 0),
    ] {
        let listed = pages(&docs, ListQuery::new(prefix).page_size(size), || ()).await.concat();
        assert_eq!(listed.len(), count, "{prefix:?}: {listed:?}");
    }
}

/// A token of the first release is the last key alone, and a client may make up the rest of one.
pub async fn any_token_goes_on_after_its_key(backend: Backend) {
    use base64::prelude::*;
    for key in ["a", "b/a", "b/b", "c", ".storage/a"] {
        backend.fs.write(&format!("host/{key}"), "").unwrap();
    }
    let docs = backend.container(|c| c);
    let list = async |prefix, token: &str| {
        let token = BASE64_URL_SAFE_NO_PAD.encode(token);
        let page = docs.list(ListQuery::new(prefix).after(&*token)).await?;
        storage_vfs::Result::<_>::Ok(
            page.files().iter().map(|it| it.key()).collect::<Vec<_>>().join(" "),
        )
    };
    for (prefix, token, right) in [
        ("", "b/a", "b/b c"),
        ("", "b.txt", "b/a b/b c"),
        ("", "b-/a", "b/a b/b c"),
        ("", "a0/gone", "b/a b/b c"),
        ("b/", "a", "b/a b/b"),
        ("b/", "c", ""),
        ("c", "b/a", "c"),
        ("", "..-\0[[[0,1,2,99],null]]", "a b/a b/b c"),
        ("", ".storage-\0[[[8],null]]", "a b/a b/b c"),
    ] {
        assert_eq!(list(prefix, token).await.unwrap(), right, "{token:?}");
    }
    // Azure refuses a marker that it has not given, and Azurite takes it for a name.
    assert_eq!(list("", "a\0[[[],\"!\"]]").await.unwrap(), "b/a b/b c");
    for token in ["../a", ".storage/", "a\0{"] {
        assert_eq!(list("", token).await.unwrap_err().kind(), storage_vfs::ErrorKind::InvalidInput);
    }
}

/// `url` is that of an empty place on the server at `address`, whose replies have `tag` once for
/// each key that they list.
pub async fn page_asks_only_for_its_own_keys(url: &str, address: &str, tag: &str) {
    let keys: Vec<_> = (100..180).map(|number| format!("report-{number}.txt")).collect();
    let fs = Backend::bucket(url).fs;
    keys.iter().for_each(|key| _ = fs.write(&format!("host/{key}"), "").unwrap());
    let (proxy, replies) = recording_proxy(address);
    let docs = Backend::bucket(&url.replace(address, &proxy)).container(|c| c);
    for (prefix, right) in [("", &keys[..]), ("report-17", &keys[70..])] {
        let check = || {
            let replies = std::mem::take(&mut *replies.lock().unwrap());
            // So that the first item of a JSON list starts as the others do.
            let listed = String::from_utf8_lossy(&replies).replace('[', ",").matches(tag).count();
            assert!((10..=13).contains(&listed), "{listed} keys for a page of 10");
        };
        assert_eq!(pages(&docs, ListQuery::new(prefix).page_size(10), check).await.concat(), right);
    }
}

/// An address that leads to `server`, and all that the server sends through it.
fn recording_proxy(server: &str) -> (String, Arc<Mutex<Vec<u8>>>) {
    let (listener, server) = (TcpListener::bind("127.0.0.1:0").unwrap(), server.to_owned());
    let (address, replies) = (listener.local_addr().unwrap(), Arc::<Mutex<Vec<u8>>>::default());
    let seen = replies.clone();
    thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            let (mut server, seen) = (TcpStream::connect(&server).unwrap(), seen.clone());
            let (mut from, mut to) = (client.try_clone().unwrap(), server.try_clone().unwrap());
            thread::spawn(move || (io::copy(&mut from, &mut to), to.shutdown(Shutdown::Both)));
            thread::spawn(move || {
                let mut buffer = [0; 16 << 10];
                while let len @ 1.. = server.read(&mut buffer)? {
                    seen.lock().unwrap().extend(&buffer[..len]);
                    client.write_all(&buffer[..len])?;
                }
                client.shutdown(Shutdown::Both)
            });
        }
    });
    (address.to_string(), replies)
}
