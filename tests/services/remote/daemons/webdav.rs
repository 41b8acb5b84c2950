use std::io::Write;
use std::net::TcpStream;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, SystemTime};

use storage_tests::servers::{Apache, Sabre};
use storage_vfs::ErrorKind::Other;

use super::*;
use crate::expectations::assert_fails;
use crate::remote::mock::server::{Mock, Reply};
use crate::remote::shares::files_work;

#[test]
fn webdav_works_on_apache() {
    // The checks have index pages.
    let Some(apache) = Apache::start("DirectoryIndex disabled") else { return };
    files_work(&apache.server, |folder| apache.url(folder));
}

#[test]
fn a_folder_with_an_index_page_is_used_and_its_listing_names_the_setting() {
    let Some(apache) = Apache::start("") else { return };
    let fs = open(&apache.url(""));
    fs.write("site/index.html", "page").unwrap();
    fs.write("site/css/a.css", "sheet").unwrap();
    fs.move_to("site/css/a.css", &fs, "site/a.css").unwrap();
    fs.copy_to("site/a.css", &fs, "site/css/b.css").unwrap();
    assert!(fs.metadata("site").unwrap().is_dir());
    assert_eq!(names(&fs, "site/css"), ["b.css"]);
    assert_fails(fs.read_dir("site"), Other, "`DirectoryIndex disabled`");
    assert_fails(fs.remove_all("site"), Other, "`DirectoryIndex disabled`");
    assert_eq!(fs.read("site/index.html").unwrap(), "page");
}

/// Apache gives a file a weak ETag until it is a second old.
#[test]
fn a_file_is_the_same_version_when_its_etag_turns_strong() {
    let Some(apache) = Apache::start("") else { return };
    let (fs, content) = (open(&apache.url("")), noise(600_000));
    fs.write("a", content.clone()).unwrap();
    let on_disk = fs::File::open(apache.server.data().join("a")).unwrap();
    on_disk.set_modified(SystemTime::now() + Duration::from_millis(500)).unwrap();
    let (early, file) = (fs.metadata("a").unwrap(), fs.open("a").unwrap());
    thread::sleep(Duration::from_millis(1600));
    assert_eq!(fs.metadata("a").unwrap().etag(), early.etag());
    assert!(file.into_bytes().unwrap() == content);
    // Now the removal has a condition.
    fs.move_to("a", &storage_vfs::Memory::new().into(), "a").unwrap();
    assert!(!fs.exists("a").unwrap());
}

/// Replaces `a` in each way that there is.
fn overwrite(fs: &Vfs) {
    let options = CopyOptions::new().overwrite();
    fs.write("a", "written").unwrap();
    fs.write("b", "copied").unwrap();
    fs.copy_to_with("b", fs, "a", &options).unwrap();
    assert_eq!(fs.read("a").unwrap(), "copied");
    fs.write("b", "moved").unwrap();
    fs.move_to_with("b", fs, "a", &options).unwrap();
    assert_eq!((fs.read("a").unwrap(), names(fs, "")), ("moved".into(), vec!["a".into()]));
}

#[test]
fn apache_never_shows_a_replaced_file_missing_or_in_part() {
    let Some(apache) = Apache::start("") else { return };
    let (fs, has_ended) = (open(&apache.url("")), AtomicBool::new(false));
    fs.write("a", "moved").unwrap();
    thread::scope(|scope| {
        let writer = scope.spawn(|| (0..20).for_each(|_| overwrite(&fs)));
        scope.spawn(|| {
            while !has_ended.load(Relaxed) {
                let content = fs::read_to_string(apache.server.data().join("a")).unwrap();
                assert!(["written", "copied", "moved"].contains(&&*content), "{content}");
                thread::yield_now();
            }
        });
        let outcome = writer.join();
        has_ended.store(true, Relaxed);
        outcome.unwrap();
    });

    // What makes a PUT safe here: one that breaks off leaves the old content.
    let mut broken = TcpStream::connect(apache.server.address()).unwrap();
    broken.write_all(b"PUT /a HTTP/1.1\r\nhost: a\r\ncontent-length: 9\r\n\r\nhalf").unwrap();
    broken.shutdown(std::net::Shutdown::Write).unwrap();
    let _ = broken.read_to_end(&mut Vec::new());
    assert_eq!(fs.read("a").unwrap(), "moved");
}

#[test]
fn a_file_is_not_deleted_to_be_replaced_where_put_is_safe() {
    let Some(sabre) = Sabre::start() else { return };
    let (nextcloud, plain) = (sabre.url("remote.php/dav"), sabre.url("plain"));
    for url in [nextcloud.clone(), format!("{plain}atomic_put=true")] {
        overwrite(&open(&url));
        assert!(!sabre.has_deleted("a"), "{url}");
    }
    one_of_two_writes_if_absent_wins(&format!("{}?", nextcloud.replace('?', "/new")));
    open(&plain).remove_all("new").unwrap();

    // Plain sabre/dav writes in place, so there a file is sent whole before the old one goes.
    for url in [plain, format!("{nextcloud}atomic_put=false")] {
        let _ = fs::remove_file(sabre.server.file("deleted"));
        open(&url).write("a", "new").unwrap();
        assert!(sabre.has_deleted("a"), "{url}");
        overwrite(&open(&url));
    }
}

/// No server that can be installed sends these, as IIS and SharePoint do.
#[test]
fn hrefs_may_be_whole_urls() {
    let mock = Mock::start(|request| {
        let response = |path: &str| {
            let kind = if path.ends_with('/') { "<collection/>" } else { "" };
            format!(
                "<response><href>{}{path}</href><propstat><status>HTTP/1.1 200 OK</status><prop>\
                <resourcetype>{kind}</resourcetype><getcontentlength>0</getcontentlength>\
                <getlastmodified>Wed, 01 Jan 2020 00:00:00 GMT</getlastmodified></prop>\
                </propstat></response>",
                request.origin()
            )
        };
        let paths: &[_] = match request.path.trim_end_matches('/') {
            "" => &["/", "/my%20dav/"],
            "/my dav" => &["/my%20dav/", "/my%20dav/a", "/my%20dav/my%20dav/"],
            _ => &["/my%20dav/my%20dav/"],
        };
        let depth = if request.header("depth") == "0" { 1 } else { paths.len() };
        let responses: String = paths[..depth].iter().map(|path| response(path)).collect();
        Reply::new(207, format!(r#"<multistatus xmlns="DAV:">{responses}</multistatus>"#))
    });
    let fs = open(&format!("{}?", mock.origin().replace("http", "webdav")));
    assert_eq!(names(&fs, ""), ["my dav"]);
    assert_eq!(names(&fs, "my dav"), ["a", "my dav"]);
    assert_eq!(names(&fs, "my dav/my dav"), [""; 0]);
}
