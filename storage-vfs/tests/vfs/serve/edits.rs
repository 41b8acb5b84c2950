//! Files that are edited in place while they are served.

use std::fs;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use storage_vfs::serve::{Body, Serve};

use super::client::{Client, on_disk};

async fn start_download(site: &Serve) -> Body {
    let (parts, ()) = http::Request::get("/a.bin").body(()).unwrap().into_parts();
    site.respond(&parts).await.into_body()
}

async fn finish(mut body: Body) -> std::io::Result<Vec<u8>> {
    let mut content = Vec::new();
    while let Some(chunk) = body.chunk().await? {
        content.extend(chunk);
    }
    Ok(content)
}

#[tokio::test]
async fn large_file_that_is_edited_in_place_ends_the_download_with_an_error() {
    let (folder, site) = on_disk(&[("a.bin", &[1; 1 << 20])]);
    let body = start_download(&site).await;
    fs::write(folder.path().join("a.bin"), [2; 1 << 20]).unwrap();
    let error = finish(body).await.map(|content| content.len()).unwrap_err();
    assert!(error.to_string().contains("edited while it was read"), "{error}");
}

#[tokio::test]
async fn large_file_that_is_replaced_arrives_whole() {
    let (folder, site) = on_disk(&[("a.bin", &[1; 1 << 20]), ("new", b"new")]);
    let body = start_download(&site).await;
    fs::rename(folder.path().join("new"), folder.path().join("a.bin")).unwrap();
    assert!(finish(body).await.unwrap() == [1; 1 << 20]);
}

#[tokio::test]
async fn file_that_never_rests_is_still_served() {
    let (folder, site) = on_disk(&[("a.log", b"start")]);
    let mut log = fs::File::options().append(true).open(folder.path().join("a.log")).unwrap();
    static IS_DONE: AtomicBool = AtomicBool::new(false);
    let writer = std::thread::spawn(move || {
        while !IS_DONE.load(Relaxed) {
            std::io::Write::write_all(&mut log, b".").unwrap();
            std::thread::sleep(Duration::from_millis(2));
        }
    });
    let reply = site.get("/a.log").await;
    IS_DONE.store(true, Relaxed);
    writer.join().unwrap();
    assert_eq!((reply.status, reply.text().trim_end_matches('.')), (200, "start"));
}

#[tokio::test]
async fn file_that_stays_empty_is_served_with_an_etag() {
    let (_folder, site) = on_disk(&[("a.css", b"")]);
    let reply = site.get("/a.css").await;
    assert_eq!(reply.summary(), (200, ""));
    assert_ne!(reply.header("etag"), "");
}

/// How often this thread has slept or waited.
#[cfg(target_os = "linux")]
fn waits() -> u64 {
    let status = fs::read_to_string("/proc/thread-self/status").unwrap();
    let count = status.lines().find_map(|line| line.strip_prefix("voluntary_ctxt_switches:"));
    count.unwrap().trim().parse().unwrap()
}

#[cfg(target_os = "linux")]
#[test]
fn url_does_not_sleep_after_an_edit() {
    let (folder, site) = on_disk(&[]);
    let mut slept = 0;
    for round in 0..20 {
        fs::write(folder.path().join("a.js"), "x".repeat(round % 2)).unwrap();
        let before = waits();
        site.url("a.js").and(site.integrity("a.js")).unwrap();
        slept += u64::from(waits() > before);
    }
    assert!(slept < 10, "{slept} of 20 calls slept");
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn old_empty_file_is_sent_with_no_sleep() {
    use std::sync::atomic::AtomicU64;

    use storage_vfs::{Physical, Provider};
    static SLEPT: AtomicU64 = AtomicU64::new(0);
    let (folder, _) = on_disk(&[("a.css", b"")]);
    super::client::set_modified(folder.path().join("a.css"), "Sun, 06 Nov 1994 08:49:37 GMT");
    let disk = Physical::new(&folder).unwrap();
    let site = super::probe::serve_all(true, move |path, options| {
        let (before, file) = (waits(), disk.open(path, options));
        SLEPT.fetch_add(u64::from(waits() > before), Relaxed);
        file
    });
    for _ in 0..20 {
        assert_eq!(site.get("/a.css").await.summary(), (200, ""));
    }
    assert!(SLEPT.load(Relaxed) < 10, "{SLEPT:?} of 20 requests slept");
}
