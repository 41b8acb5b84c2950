use std::time::{Duration, SystemTime};

use storage_vfs::serve::Serve;
use storage_vfs::{Composite, File, Metadata};

use super::client::{Client, in_memory, on_disk, set_modified};
use super::probe::serve_one;
use crate::sample::folder;

const BEFORE: &str = "Sun, 06 Nov 1994 08:49:36 GMT";
const MODIFIED: &str = "Sun, 06 Nov 1994 08:49:37 GMT";
const DIGITS: &[(&str, &[u8])] = &[("a.txt", b"0123456789"), ("empty", b"")];

#[tokio::test]
async fn conditions_are_checked_in_the_order_of_the_rfc() {
    let (folder, site) = on_disk(DIGITS);
    set_modified(folder.path().join("a.txt"), MODIFIED);
    let first = site.get("/a.txt").await;
    assert_eq!(first.header("last-modified"), MODIFIED);
    let tag = first.header("etag");
    let (weak, list) = (&*format!("W/{tag}"), &*format!("\"a,b\" ,, W/\"c\",{tag}"));
    let range = ("range", "bytes=0-1");

    let cases: &[(&[(&str, &str)], u16)] = &[
        (&[("if-none-match", tag)], 304),
        (&[("if-none-match", weak)], 304),
        (&[("if-none-match", list)], 304),
        (&[("if-none-match", "\"a\""), ("if-none-match", tag)], 304),
        (&[("if-none-match", "*")], 304),
        (&[("if-none-match", "\"*\"")], 200),
        (&[("if-none-match", tag.trim_matches('"'))], 200),
        (&[("if-none-match", "\"a\""), ("if-modified-since", MODIFIED)], 200),
        (&[("if-modified-since", MODIFIED)], 304),
        (&[("if-modified-since", "Sunday, 06-Nov-94 08:49:37 GMT")], 304),
        (&[("if-modified-since", "Sun Nov  6 08:49:37 1994")], 304),
        (&[("if-modified-since", BEFORE)], 200),
        (&[("if-modified-since", "yesterday")], 200),
        (&[("if-modified-since", MODIFIED), ("if-modified-since", MODIFIED)], 200),
        (&[("if-match", tag)], 200),
        (&[("if-match", list)], 200),
        (&[("if-match", "*")], 200),
        (&[("if-match", weak)], 412),
        (&[("if-match", "\"a\""), ("if-none-match", tag)], 412),
        (&[("if-match", tag), ("if-unmodified-since", BEFORE)], 200),
        (&[("if-unmodified-since", BEFORE)], 412),
        (&[("if-unmodified-since", MODIFIED)], 200),
        (&[("if-unmodified-since", "soon")], 200),
        (&[range, ("if-none-match", tag)], 304),
        (&[range, ("if-range", tag)], 206),
        (&[range, ("if-range", MODIFIED)], 206),
        (&[range, ("if-range", weak)], 200),
        (&[range, ("if-range", BEFORE)], 200),
        (&[range, ("if-range", "Mon, 07 Nov 1994 08:49:37 GMT")], 200),
        (&[("range", "bytes=99-"), ("if-range", "\"a\"")], 200),
    ];
    for (headers, status) in cases {
        assert_eq!(site.get_with("/a.txt", headers).await.status, *status, "{headers:?}");
    }
    assert_eq!(site.get_with("/nope", &[("if-match", "*")]).await.status, 404);
}

#[tokio::test]
async fn not_modified_repeats_what_a_cache_needs() {
    let site = in_memory(DIGITS);
    let first = site.get("/a.txt").await;
    let again = site.get_with("/a.txt", &[("if-none-match", first.header("etag"))]).await;
    assert_eq!(again.summary(), (304, ""));
    for name in ["etag", "cache-control", "vary"] {
        assert_eq!(again.headers[name], first.headers[name]);
    }
}

#[cfg_attr(windows, ignore = "only Unix gives a time that cannot be set back")]
#[tokio::test]
async fn edit_that_keeps_size_and_time_changes_the_etag() {
    let (folder, site) = on_disk(DIGITS);
    set_modified(folder.path().join("a.txt"), MODIFIED);
    let first = site.get("/a.txt").await;
    // Older kernels stamp files from a clock that ticks every few milliseconds.
    std::thread::sleep(Duration::from_millis(20));
    std::fs::write(folder.path().join("a.txt"), "9876543210").unwrap();
    set_modified(folder.path().join("a.txt"), MODIFIED);
    let again = site.get_with("/a.txt", &[("if-none-match", first.header("etag"))]).await;
    assert_eq!(again.summary(), (200, "9876543210"));
}

#[tokio::test]
async fn small_file_with_no_validator_gets_its_hash() {
    let site = serve_one("a", false, |_| Ok(File::from_bytes(Metadata::file(3), "abc".into())));
    let hash = "6437b3ac38465133ffb63b75273a8db5";
    assert_eq!(site.get("/a").await.header("etag"), format!("\"{hash}\""));
}

#[tokio::test]
async fn odd_times_and_etags_of_a_provider_make_valid_headers() {
    let year = Duration::from_secs(365 * 86400);
    for time in [SystemTime::UNIX_EPOCH - year, SystemTime::now() + 9000 * year] {
        let metadata = Metadata::file(0).with_modified(time).with_etag("W/\"a\"\r\n");
        let site =
            serve_one("a", false, move |_| Ok(File::from_bytes(metadata.clone(), "".into())));
        let reply = site.get("/a").await;
        assert!(reply.header("etag").trim_matches('"').bytes().all(|b| b.is_ascii_hexdigit()));
        let sent = httpdate::parse_http_date(reply.header("last-modified")).ok();
        assert_eq!(sent.is_some(), time > SystemTime::UNIX_EPOCH);
        assert!(sent <= Some(SystemTime::now()));
    }
}

#[tokio::test]
async fn ranges_are_clipped_refused_or_ignored() {
    let whole = (200, "", "0123456789");
    let beyond = (416, "bytes */10", "Range Not Satisfiable");
    let (_folder, disk) = on_disk(DIGITS);
    for site in [in_memory(DIGITS), disk] {
        for (url, range, expected) in [
            ("/a.txt", "bytes=2-4", (206, "bytes 2-4/10", "234")),
            ("/a.txt", "BYTES=0-0,", (206, "bytes 0-0/10", "0")),
            ("/a.txt", "bytes=7-", (206, "bytes 7-9/10", "789")),
            ("/a.txt", "bytes=-2", (206, "bytes 8-9/10", "89")),
            ("/a.txt", "bytes=-99", (206, "bytes 0-9/10", "0123456789")),
            ("/a.txt", "bytes=8-99999999999999999999999", (206, "bytes 8-9/10", "89")),
            ("/a.txt", "bytes=10-", beyond),
            ("/a.txt", "bytes=99999999999999999999999-", beyond),
            ("/a.txt", "bytes=-0", beyond),
            ("/a.txt", "bytes=0-1,4-5", whole),
            ("/a.txt", "bytes=5-2", whole),
            ("/a.txt", "bytes=+1-2", whole),
            ("/a.txt", "bytes=-", whole),
            ("/a.txt", "bytes=", whole),
            ("/a.txt", "lines=1-2", whole),
            ("/empty", "bytes=0-", (416, "bytes */0", "Range Not Satisfiable")),
            ("/empty", "bytes=-1", (200, "", "")),
        ] {
            let reply = site.get_with(url, &[("range", range)]).await;
            assert_eq!((reply.status, reply.header("content-range"), reply.text()), expected);
            assert_eq!(reply.header("content-length"), reply.body.len().to_string(), "{range}");
        }
        assert_eq!(site.send("HEAD", "/a.txt", &[("range", "bytes=2-4")]).await.status, 200);
    }
}

#[tokio::test]
async fn packagers_fixed_time_validates_nothing() {
    for date in [
        "Thu, 01 Jan 1970 00:00:00 GMT",
        "Thu, 01 Jan 1970 00:00:01 GMT",
        "Tue, 01 Jan 1980 00:00:01 GMT",
        "Sat, 26 Oct 1985 08:15:00 GMT",
        "Mon, 24 Jul 2006 01:21:28 GMT",
    ] {
        let (folder, site) = on_disk(DIGITS);
        set_modified(folder.path().join("a.txt"), date);
        for headers in
            [&[("if-modified-since", date)][..], &[("if-range", date), ("range", "bytes=0-1")]]
        {
            let reply = site.get_with("/a.txt", headers).await;
            assert_eq!((reply.summary(), reply.header("last-modified")), ((200, "0123456789"), ""));
        }
    }
}

#[tokio::test]
async fn older_file_that_an_override_was_hiding_is_sent_whole() {
    let ((upper, overrides), (lower, defaults)) =
        (folder(&[("a.txt", b"override")]), folder(DIGITS));
    set_modified(upper.path().join("a.txt"), MODIFIED);
    set_modified(lower.path().join("a.txt"), BEFORE);
    let site = Serve::new(Composite::new().layer(&overrides).layer(defaults));
    assert_eq!(site.get_with("/a.txt", &[("if-modified-since", MODIFIED)]).await.status, 304);
    overrides.remove("a.txt").unwrap();
    for name in ["if-modified-since", "if-range", "if-unmodified-since"] {
        let range = ("range", if name == "if-modified-since" { "" } else { "bytes=0-1" });
        let reply = site.get_with("/a.txt", &[(name, MODIFIED), range]).await;
        assert_eq!(reply.summary(), (200, "0123456789"), "{name}");
    }
}
