//! Object stores: SeaweedFS, Azurite and fake-gcs-server.

use std::process::Command;
use std::time::{Duration, Instant};

use storage_tests::servers::{Azurite, FakeGcs, SECRET, SeaweedFs, USER};
use storage_tests::tools;
use storage_vfs::ErrorKind::{InvalidInput, PermissionDenied};
use storage_vfs::{Attributes, SignOptions, Vfs, WriteOptions};

use super::checks::*;
use super::child;
use crate::expectations::assert_fails;

/// The status line, headers and body.
fn curl(method: &str, url: &str) -> String {
    let mut curl = Command::new(tools::program("curl").unwrap());
    curl.args(["--silent", "--include", "--noproxy", "*", "--request", method, url]);
    if method == "PUT" {
        curl.args(["--header", "x-ms-blob-type: BlockBlob", "--data", "overwritten"]);
    }
    String::from_utf8(curl.output().unwrap().stdout).unwrap()
}

fn signed_urls_only_read_and_expire(bucket: &Vfs) {
    let (fs, path) = (bucket.scope("signed").unwrap(), "r\u{e9}sum\u{e9} +1.txt");
    fs.write(path, "the content").unwrap();
    let disposition = "attachment; filename=\"a+b.txt\"; filename*=UTF-8''r%C3%A9.txt";
    let sign = |seconds, disposition| {
        let options = SignOptions::new(Duration::from_secs(seconds));
        fs.signed_url_with(path, &options.with_content_disposition(disposition)).unwrap()
    };
    let (lasting, brief) = (sign(600, disposition), sign(1, ""));
    for method in ["PUT", "DELETE"] {
        assert!(curl(method, &lasting).starts_with("HTTP/1.1 403"), "{method}");
    }
    let reply = curl("GET", &lasting);
    assert!(reply.ends_with("the content") && reply.contains(disposition), "{reply}");
    assert!(curl("GET", &sign(600, "")).ends_with("the content"));

    let public = fs.public_url(path).unwrap();
    assert!(public.ends_with("/signed/r%C3%A9sum%C3%A9%20%2B1.txt"), "{public}");
    assert!(lasting.starts_with(&public) && curl("GET", &public).starts_with("HTTP/1.1 403"));

    let deadline = Instant::now() + Duration::from_secs(30);
    while !curl("GET", &brief).starts_with("HTTP/1.1 403") {
        assert!(Instant::now() < deadline, "the URL does not expire");
        std::thread::sleep(Duration::from_millis(200));
    }
}

fn attributes_are_kept(fs: &Vfs, options: WriteOptions) {
    let attributes = Attributes::new().with_content_type("video/mp4").with_custom("owner", "a b");
    large_file_round_trips(fs, &options.with_attributes(attributes.clone()));
    fs.copy_to("large.bin", fs, "copy.bin").unwrap();
    assert_eq!(fs.metadata("copy.bin").unwrap().attributes(), &attributes);

    fs.write("site.css", "").unwrap();
    let metadata = fs.metadata("site.css").unwrap();
    assert_eq!(metadata.content_type(), Some("text/css"));
    let listed = fs.read_dir("").unwrap().find(|entry| entry.name() == "site.css").unwrap();
    assert!(metadata.etag().is_some() && metadata.etag() == listed.metadata().unwrap().etag());
    let wrong = Attributes::new().with_custom("name", "two\nlines");
    assert_fails(fs.set_attributes("site.css", wrong), InvalidInput, "`name` must be printable");
}

fn cache_control_is_replaced(fs: &Vfs) {
    let plain = Attributes::new().with_content_type("text/css");
    for attributes in [plain.clone().with_cache_control("max-age=5"), plain] {
        fs.set_attributes("site.css", attributes.clone()).unwrap();
        assert_eq!(fs.metadata("site.css").unwrap().attributes(), &attributes);
    }
}

fn bucket_works(url: impl Fn(&str) -> String, secret: &str, kill: impl FnOnce()) {
    let wrong = url("files").replace(secret, "d3Jvbmctc2VjcmV0");
    every_call_fails(&url("files/below"), InvalidInput, "bucket", secret);
    conforms(&new_bucket(&url("files/below")));
    every_call_fails(&wrong, PermissionDenied, "403 Forbidden", "d3Jvbmctc2VjcmV0");

    let fs = new_bucket(&url("files"));
    assert!(fs.exists("below/index.html").unwrap());
    attributes_are_kept(&fs, WriteOptions::new().if_absent());
    cache_control_is_replaced(&fs);
    signed_urls_only_read_and_expire(&fs);
    replaced_file_is_not_spliced(&fs);
    fs.write("large.bin", large()).unwrap();
    transfers_fail_when_killed(&url("files"), kill);
}

#[test]
fn s3_works_on_seaweedfs() {
    let Some(weed) = SeaweedFs::start() else { return };
    bucket_works(|bucket| weed.url(bucket), SECRET, || weed.server.kill());
}

#[test]
fn azure_blob_works_on_azurite() {
    let Some(azurite) = Azurite::start() else { return };
    bucket_works(|container| azurite.url(container), Azurite::KEY, || azurite.server.kill());
}

#[test]
fn gcs_works_on_fake_gcs() {
    let Some(gcs) = FakeGcs::start() else { return };
    assert_fails(open(&gcs.url("missing")).read("a"), InvalidInput, "does not exist");
    conforms(&open(&gcs.url("files/below")));
    let many = open(&gcs.url("files/many"));
    write_many(&many);
    lists_many(&many);
    // It knows the resumable upload, which a write if absent takes, and not the multipart one.
    attributes_are_kept(&open(&gcs.url("files")), WriteOptions::new().if_absent());
}

#[test]
fn s3_listing_follows_every_page() {
    let Some(weed) = SeaweedFs::start() else { return };
    let bucket = new_bucket(&weed.url("files"));
    let many = open(&weed.url("files/many"));
    write_many(&many);
    lists_many(&many);
    bucket.remove_all("many").unwrap();
    assert_eq!(bucket.read_dir("").unwrap().count(), 0);
}

#[test]
fn credentials_come_from_the_usual_variables() {
    if let Some(url) = child::argument() {
        let fs = new_bucket(&url);
        fs.write("a.txt", "signed").unwrap();
        return assert_eq!(fs.read("a.txt").unwrap(), "signed");
    }
    let (Some(weed), Some(azurite)) = (SeaweedFs::start(), Azurite::start()) else { return };
    let s3 = format!("s3://files?endpoint=http://{}", weed.server.address());
    let keys = [("AWS_ACCESS_KEY_ID", USER.as_ref()), ("AWS_SECRET_ACCESS_KEY", SECRET.as_ref())];
    child::run(&s3, &keys);

    let (endpoint, key) = (azurite.endpoint(), Azurite::KEY);
    let account = [("AZURE_STORAGE_ACCOUNT", USER.as_ref()), ("AZURE_STORAGE_KEY", key.as_ref())];
    child::run(&format!("azblob://first?endpoint={endpoint}"), &account);
    let text = format!("AccountName={USER};AccountKey={key};BlobEndpoint={endpoint};");
    child::run("azblob://second?", &[("AZURE_STORAGE_CONNECTION_STRING", text.as_ref())]);
    child::run(&format!("azblob://three?connection_string={text}"), &[]);
}
