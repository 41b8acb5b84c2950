//! URLs, typed settings, and where secrets must not show. No request leaves the loopback.

use std::sync::Mutex;

use storage_tests::servers::SECRET;
use storage_vfs::ErrorKind::InvalidInput;
use storage_vfs::Vfs;
use storage_vfs::remote::{AzureBlob, S3, WebDav};

use super::child;
use super::mock::server::{Mock, Reply};
use crate::expectations::assert_fails;

/// Opening makes no request, and nor does asking for an address.
#[test]
fn s3_addresses_follow_the_settings() {
    if child::argument().is_none() {
        return child::run("", &[]);
    }
    for (url, address) in [
        ("s3://b/t?region=eu-west-1", "https://b.s3.eu-west-1.amazonaws.com/t/a%20b"),
        ("s3://b.c?region=eu-west-1", "https://s3.eu-west-1.amazonaws.com/b.c/a%20b"),
        ("s3://b?virtual_host=false", "https://s3.us-east-1.amazonaws.com/b/a%20b"),
        ("s3://b/t/?endpoint=http://127.0.0.1:9000/", "http://127.0.0.1:9000/b/t/a%20b"),
        ("s3://b?endpoint=id.r2.example&region=auto", "https://id.r2.example/b/a%20b"),
        ("s3://b?endpoint=ks3.example&virtual_host=true", "https://b.ks3.example/a%20b"),
        ("s3://minio?endpoint=http://minio.example", "http://minio.example/minio/a%20b"),
    ] {
        let fs = Vfs::from_url(&format!("{url}&access_key_id=id&secret_access_key=key")).unwrap();
        assert_eq!(fs.public_url("a b").unwrap(), address);
        let signed = fs.signed_url("a b", Default::default()).unwrap();
        assert!(signed.starts_with(&format!("{address}?")), "{signed}");
    }
}

#[test]
fn s3_keys_and_signatures_have_limits() {
    let mock = Mock::start(|_| Reply::new(200, ""));
    let s3 = S3::new("b").endpoint(mock.origin()).access_key_id("id").secret_access_key(SECRET);
    let fs = Vfs::new(s3.open().unwrap());
    assert_fails(fs.write(&"a".repeat(1025), ""), storage_vfs::ErrorKind::InvalidPath, "too long");
    let sign = |seconds| fs.signed_url("a", std::time::Duration::from_secs(seconds));
    sign(7 * 86_400).unwrap();
    assert_fails(sign(7 * 86_400 + 1), InvalidInput, "seven days");
}

#[test]
fn wrong_setting_is_named_and_its_value_is_not() {
    if child::argument().is_none() {
        return child::run("", &[]);
    }
    for (url, words) in [
        ("s3://b?secret_key=hunter2", "unknown setting `secret_key`"),
        ("s3://b?secret_access_key=hunter2", "`access_key_id` is missing"),
        ("s3://b?access_key_id=hunter2&secret_access_key=", "`secret_access_key` is missing"),
        ("s3://id:hunter2@b", "takes its credentials as settings"),
        ("s3:folder", "bucket or host must follow `s3://`"),
        ("s3://b/../up", "leads out of the root"),
        ("s3://b?endpoint=http://me:hunter2@127.0.0.1", "the endpoint must be"),
        ("s3://b?endpoint=ftp://127.0.0.1", "the endpoint must be"),
        ("s3://b?region=a/hunter2", "`region` must be"),
        ("s3://b.c?virtual_host=true", "no dot"),
        ("s3://b?timeout=0", "`timeout` must be a time above zero"),
        ("s3://b?cache_size=lots", "`cache_size` must be a size"),
        ("azblob://c", "AZURE_STORAGE_CONNECTION_STRING"),
        ("azblob://c?account_name=a&account_key=hunter2!", "not base64"),
        ("azblob://c?connection_string=hunter2", "`Name=value` fields"),
        ("azfile://s?account_name=a", "set `account_key`"),
        ("gcs://b?key_file=/no/hunter2", "cannot read the `key_file`"),
        ("oss://b", "set `endpoint`"),
        ("oss://b?endpoint=127.0.0.1", "set `access_key_id`"),
        ("webdav://127.0.0.1?password=hunter2", "either `user`"),
        ("ftp://me:hunter2%0D%0AQUIT@127.0.0.1", "control character"),
        ("ftp://me:12/hunter2@127.0.0.1", "write `/` as %2F"),
        ("sftp://me:hunter2@127.0.0.1", "takes no password"),
        ("onedrive:/folder", "access_token or refresh_token"),
    ] {
        let opened = Vfs::from_url(url);
        assert!(!format!("{opened:?}").contains("hunter2"), "{opened:?}");
        assert_fails(opened, InvalidInput, words);
    }
}

#[test]
fn one_azure_account_does_not_get_the_key_of_another() {
    if child::argument().is_none() {
        let mine = "AccountName=mine;AccountKey=a2V5";
        return child::run("", &[("AZURE_STORAGE_CONNECTION_STRING", mine.as_ref())]);
    }
    let share_of = |account| Vfs::from_url(&format!("azfile://s?endpoint={account}.file.example"));
    share_of("mine").unwrap();
    assert_fails(share_of("other"), InvalidInput, "set `account_key`");
}

#[test]
fn typed_settings_open_what_a_url_does() {
    let mock = Mock::start(|request| match request.header("authorization") {
        "" => Reply::new(401, ""),
        _ => Reply::of(request, request.path.as_bytes()),
    });
    let s3 = S3::new("files")
        .root("a b")
        .endpoint(mock.origin())
        .access_key_id("id")
        .secret_access_key(SECRET);
    let azure =
        AzureBlob::new("files").endpoint(mock.origin()).account_name("me").account_key("a2V5");
    let dav = WebDav::new(format!("{}/my%20dav/", mock.origin())).root("a").token(SECRET);
    assert!(!format!("{s3:?} {dav:?} {:?}", s3.clone().open()).contains(SECRET));
    assert_eq!(Vfs::new(s3.open().unwrap()).read("c").unwrap(), "/files/a b/c");
    assert_eq!(Vfs::new(azure.open().unwrap()).read("c").unwrap(), "/files/c");
    assert!(Vfs::new(dav.open().unwrap()).info().name().ends_with("/my dav/a"));
}

struct LogCapture(Mutex<String>);

impl log::Log for LogCapture {
    fn enabled(&self, _: &log::Metadata) -> bool {
        true
    }

    fn log(&self, record: &log::Record) {
        *self.0.lock().unwrap() += &format!("{}: {}\n", record.target(), record.args());
    }

    fn flush(&self) {}
}

#[test]
fn secrets_stay_out_of_the_log_at_every_level() {
    // Also good base64.
    const KEY: &str = "hunter22";
    static LOG: LogCapture = LogCapture(Mutex::new(String::new()));
    if child::argument().is_none() {
        return child::run("", &[]);
    }
    log::set_logger(&LOG).unwrap();
    log::set_max_level(log::LevelFilter::Trace);
    let mock = Mock::start(|request| match &*request.method {
        "PUT" | "POST" => Reply::lost(),
        _ => Reply::new(403, format!("<Error><Message>{request:?}</Message></Error>")),
    });
    let (at, host) = (format!("endpoint={}", mock.origin()), mock.origin().replace("http://", ""));
    for url in [
        format!("s3://b?{at}&access_key_id=id&secret_access_key={KEY}"),
        format!("s3://b?{at}&access_key_id=id&secret_access_key=key&session_token={KEY}"),
        format!("azblob://b?{at}&account_name=me&account_key={KEY}"),
        format!("azblob://b?{at}&sas_token=sv=1%26sig={KEY}"),
        format!("azfile://b?{at}&account_name=me&account_key={KEY}"),
        format!("azfile://b?{at}&sas_token=sv=1%26sig={KEY}"),
        format!("gcs://b?{at}&token={KEY}"),
        format!("oss://b?{at}&custom_domain=true&access_key_id=id&access_key_secret={KEY}"),
        format!("obs://b?{at}&access_key_id=id&secret_access_key={KEY}"),
        format!("onedrive:?{at}&login_{at}&access_token={KEY}"),
        format!("onedrive:?{at}&login_{at}&client_id=id&refresh_token={KEY}"),
        format!("webdav://me:{KEY}@{host}?"),
        format!("http://{host}?token={KEY}"),
    ] {
        let fs = Vfs::from_url(&format!("{url}&retries=1")).unwrap();
        let errors = [fs.read("a").err(), fs.read_dir("").err(), fs.write("a", "").err()];
        assert!(errors.iter().all(Option::is_some) && !mock.take_log().is_empty(), "{url}");
        let shown = format!("{errors:?} {fs:?}\n{}", LOG.0.lock().unwrap());
        assert!(shown.contains("opendal"), "nothing is logged");
        let leak = shown.lines().find(|line| line.contains(KEY));
        assert_eq!(leak, None, "{url}");
    }
}
