//! Mock servers that fail, stall or ignore parts of HTTP.

use std::io::{Read, Seek, SeekFrom};
use std::net::TcpListener;

use storage_tests::servers::SECRET;
use storage_vfs::ErrorKind::{self, PermissionDenied, Unavailable};
use storage_vfs::{Vfs, WriteOptions};

use super::checks::{every_call_fails, large, open};
use super::mock::server::{Mock, Reply, Request};
use crate::expectations::{assert_fails, noise};

pub fn s3_at(origin: &str) -> String {
    format!("s3://files?endpoint={origin}&access_key_id=id&secret_access_key={SECRET}")
}

fn site(mock: &Mock) -> Vfs {
    open(&format!("{}?retries=2", mock.origin()))
}

/// An empty bucket, whose writes `write` answers.
pub fn bucket(mut write: impl FnMut(&Request) -> Reply + Send + 'static) -> (Mock, Vfs) {
    let mock = Mock::start(move |request| match &*request.method {
        "HEAD" => Reply::new(404, ""),
        "GET" => {
            Reply::new(200, "<ListBucketResult><IsTruncated>false</IsTruncated></ListBucketResult>")
        }
        _ => write(request),
    });
    let fs = open(&s3_at(&mock.origin()));
    (mock, fs)
}

#[test]
fn each_status_has_its_kind_and_is_named() {
    for (status, kind) in [
        (401, PermissionDenied),
        (403, PermissionDenied),
        (429, Unavailable),
        (500, Unavailable),
        (503, Unavailable),
        (522, Unavailable),
        (400, ErrorKind::Other),
    ] {
        let body = format!("<Error><Code>Odd</Code><Message>the key {SECRET}</Message></Error>");
        let mock = Mock::start(move |_| Reply::new(status, body.clone()));
        every_call_fails(&s3_at(&mock.origin()), kind, &format!("answered {status}"), SECRET);
    }
}

#[test]
fn page_that_is_no_listing_is_not_an_empty_one() {
    for page in
        ["", "<html><body>Please sign in to the network</body></html>", "<ListBucketResult><Con"]
    {
        let mock = Mock::start(move |_| Reply::new(200, page));
        let (s3, host) = (s3_at(&mock.origin()), mock.origin().replace("http://", ""));
        let azure = format!("azblob://files?endpoint={}&sas_token=sig=a", mock.origin());
        for url in [s3, azure, format!("webdav://{host}/files?")] {
            let listing = open(&format!("{url}&retries=0")).read_dir("").map(Iterator::count);
            assert!(
                listing.as_ref().is_err_and(|error| error.kind() != ErrorKind::NotFound),
                "{url} {page:?} {listing:?}"
            );
        }
    }
}

#[test]
fn silent_server_times_out() {
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = silent.local_addr().unwrap();
    for url in [s3_at(&format!("http://{address}")), format!("ftp://{address}?")] {
        every_call_fails(&format!("{url}&timeout=100ms"), Unavailable, "timeout", SECRET);
    }
}

#[test]
fn transient_failure_is_retried_and_a_denial_is_not() {
    let mut failures = [Reply::lost(), Reply::new(503, "")].into_iter();
    let mock = Mock::start(move |request| match &*request.path {
        "/down" => Reply::new(503, ""),
        "/private" => Reply::new(403, ""),
        _ => failures.next().unwrap_or_else(|| Reply::of(request, b"at last")),
    });
    assert_eq!(site(&mock).read("a").unwrap(), "at last");
    mock.take_log();
    assert_fails(site(&mock).read("down"), Unavailable, "503 Service Unavailable");
    assert_fails(site(&mock).read("private"), PermissionDenied, "403 Forbidden");
    assert_eq!(mock.take_log(), ["HEAD /down", "HEAD /down", "HEAD /down", "HEAD /private"]);
}

#[test]
fn reply_that_is_cut_short_is_taken_up_again_or_is_an_error() {
    let content = noise(1_000_000);
    let served = content.clone();
    let mock = Mock::start(move |request| match (&*request.path, request.header("range")) {
        ("/stuck", range) if !range.starts_with("bytes=0-") => {
            Reply::of(request, &served).cut_at(0)
        }
        // Whole by its own account, and shorter than the file.
        ("/short", range) if !range.is_empty() => Reply::new(200, &served[..10]),
        _ => Reply::of(request, &served).cut_at(400_000),
    });
    assert!(site(&mock).read("flaky").unwrap() == content);
    assert_fails(site(&mock).read("stuck"), Unavailable, "cut short");
    assert_fails(site(&mock).read("short"), Unavailable, "cut short");
}

#[test]
fn seek_fetches_only_a_range() {
    let mock = Mock::start(|request| Reply::of(request, large()).with("etag", "\"1\""));
    let mut file = site(&mock).open("video").unwrap();
    file.seek(SeekFrom::Start(10_000_000)).unwrap();
    let mut part = [0; 100];
    file.read_exact(&mut part).unwrap();
    assert_eq!(part, large()[10_000_000..][..100]);
    assert_eq!(mock.take_log(), ["HEAD /video", "GET /video bytes=10000000-10262143"]);
}

#[test]
fn server_that_ignores_ranges_still_gives_the_right_bytes() {
    let mock = Mock::start(|_| Reply::new(200, large()));
    super::checks::large_file_reads(&site(&mock));
}

#[test]
fn large_write_goes_in_equal_parts_and_is_aborted_when_dropped() {
    let (sender, parts) = std::sync::mpsc::channel();
    let mut is_first = true;
    let (mock, fs) = bucket(move |request| match &*request.method {
        "PUT" if std::mem::take(&mut is_first) => Reply::new(503, ""),
        "PUT" => {
            sender
                .send((request.param("partNumber").unwrap().to_owned(), request.body.len()))
                .unwrap();
            Reply::new(200, "").with("etag", "\"1\"")
        }
        "POST" => Reply::new(200, "<Result><UploadId>1</UploadId><ETag>\"2\"</ETag></Result>"),
        _ => Reply::new(204, ""),
    });
    fs.write("a", large()).unwrap();
    let sizes: std::collections::BTreeMap<_, _> = parts.try_iter().collect();
    assert_eq!(
        sizes.into_values().collect::<Vec<_>>(),
        [8 << 20, 8 << 20, large().len() - (16 << 20)]
    );

    let mut writer = fs.writer("b").unwrap();
    (0..2).for_each(|_| writer.push(large()).unwrap());
    drop(writer);
    assert!(mock.take_log().contains(&"DELETE /files/b".to_owned()));
}

#[test]
fn write_if_absent_whose_reply_is_lost_does_not_blame_another_writer() {
    let mut replies = [Reply::lost(), Reply::new(412, "")].into_iter();
    let (_mock, fs) = bucket(move |_| replies.next().unwrap());
    let written = fs.write_with("a", "mine", &WriteOptions::new().if_absent());
    assert_fails(written, Unavailable, "a reply was lost");
}

#[test]
fn credentials_that_only_write_are_enough_to_write() {
    let mock =
        Mock::start(|request| Reply::new(if request.method == "PUT" { 200 } else { 403 }, ""));
    let fs = open(&s3_at(&mock.origin()));
    fs.write("drop/box/a", "").unwrap();
    fs.write_with("drop/box/b", "", &WriteOptions::new().if_absent()).unwrap();
}

#[test]
fn azure_move_keeps_its_source_if_the_copy_fails_later() {
    let mut statuses = vec!["failed", "pending"];
    let mut is_copying = false;
    let mock = Mock::start(move |request| match (&*request.method, &*request.path) {
        ("HEAD", "/files/a") => Reply::new(200, "content"),
        ("HEAD", _) if is_copying => {
            Reply::new(200, "").with("x-ms-copy-status", statuses.pop().unwrap())
        }
        ("HEAD", _) => Reply::new(404, ""),
        ("GET", _) => {
            Reply::new(200, "<EnumerationResults><Blobs/><NextMarker/></EnumerationResults>")
        }
        _ => {
            is_copying = true;
            Reply::new(202, "")
        }
    });
    let fs =
        open(&format!("azblob://files?endpoint={}&account_name=a&account_key=a2V5", mock.origin()));
    assert_fails(fs.move_to("a", &fs, "b"), ErrorKind::Other, "gave the copy up");
    let deletes: Vec<_> =
        mock.take_log().into_iter().filter(|line| line.starts_with("DELETE")).collect();
    assert_eq!(deletes, ["DELETE /files/b"]);
}

#[test]
fn failure_is_not_blamed_on_the_reply_to_an_earlier_try() {
    let mut is_first = true;
    let (_mock, fs) = bucket(move |_| match std::mem::take(&mut is_first) {
        true => Reply::new(503, ""),
        false => Reply::lost(),
    });
    assert_fails(fs.write("a", ""), Unavailable, "failed: send http request");
}

#[test]
fn error_in_a_reply_of_200_fails_an_upload_with_its_own_kind() {
    let (_mock, fs) = bucket(|request| match (&*request.method, request.param("uploadId")) {
        ("POST", None) => Reply::new(200, "<Result><UploadId>1</UploadId></Result>"),
        ("POST", _) => Reply::new(200, "<Error><Code>EntityTooLarge</Code></Error>"),
        ("PUT", _) => Reply::new(200, "").with("etag", "\"1\""),
        _ => Reply::new(204, ""),
    });
    assert_fails(fs.write("a", large()), ErrorKind::TooLarge, "EntityTooLarge");
}

#[test]
fn only_a_users_operator_shows_opendals_own_error() {
    let operator = opendal::Operator::new(opendal::services::Memory::default()).unwrap();
    let error = Vfs::new(storage_vfs::Remote::from_operator(operator)).read("a").unwrap_err();
    let theirs = error.downcast_ref::<opendal::Error>().map(opendal::Error::kind);
    assert_eq!(theirs, Some(opendal::ErrorKind::NotFound));

    // Its text would hold the signed URL.
    let (_mock, fs) = bucket(|_| Reply::new(403, ""));
    assert!(fs.write("a", "").unwrap_err().downcast_ref::<opendal::Error>().is_none());
}
