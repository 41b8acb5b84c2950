//! Types, charsets, encodings, and headers by glob.

use storage_vfs::{Encoding, ErrorKind, File, Metadata};

use super::client::{Client, NAVIGATION, in_memory, on_disk};
use super::probe::serve_all;

const GZIP: (&str, &str) = ("accept-encoding", "gzip, br");
const LONG: &[u8] = &[b'x'; 1000];

#[tokio::test]
async fn charset_that_a_file_declares_holds() {
    let large = [&b"<meta charset=koi8-r>"[..], &[b' '; 300_000]].concat();
    let cases: &[(&str, &[u8], &str)] = &[
        ("a.html", b"<!doctype html><meta charset=\"windows-1252\">caf\xe9", "text/html"),
        (
            "b.html",
            b"<META Content='text/html; CHARSET=Shift_JIS' HTTP-EQUIV=Content-Type>",
            "text/html",
        ),
        ("c.html", b"<meta name=a content='>'><meta\ncharset = latin1 />", "text/html"),
        ("d.html", b"\xff\xfeh\0i\0", "text/html"),
        ("e.html", &large, "text/html"),
        ("f.html", b"<meta charset=UTF-8><meta charset=latin1>", "text/html; charset=utf-8"),
        ("g.html", b"<!-- <meta charset=latin1> -->", "text/html; charset=utf-8"),
        ("h.html", b"<meta name=description content='charset=latin1'>", "text/html; charset=utf-8"),
        ("i.html", b"\xef\xbb\xbf<meta charset=latin1>", "text/html; charset=utf-8"),
        ("j.html", b"<meta charset='", "text/html; charset=utf-8"),
        ("a.css", b"@charset \"iso-8859-15\";", "text/css"),
        ("b.css", b"@charset \"UTF-8\";", "text/css; charset=utf-8"),
        ("a.xml", b"<?xml version='1.0' encoding='ISO-8859-1'?>", "text/xml"),
        ("b.xml", b"<?xml version='1.0'?><a encoding='x'/>", "text/xml; charset=utf-8"),
    ];
    let files = Vec::from_iter(cases.iter().map(|(path, content, _)| (*path, *content)));
    let (_folder, disk) = on_disk(&files);
    for site in [in_memory(&files), disk] {
        for (path, content, mime) in cases {
            let reply = site.get(&format!("/{path}")).await;
            assert_eq!(reply.header("content-type"), *mime, "{path}");
            assert!(reply.body == content, "{path}");
            assert_eq!(
                site.get_with(&format!("/{path}"), &[GZIP]).await.header("content-type"),
                *mime
            );
        }
        assert_eq!(site.live_reload(true).get("/a.html").await.header("content-type"), "text/html");
    }
}

/// Serves `content` at every path, from a provider that stores it as brotli.
fn packed(content: &'static [u8]) -> storage_vfs::serve::Serve {
    serve_all(false, move |_, options| {
        let metadata = Metadata::file(content.len() as u64).with_etag("1");
        Ok(match options.accepts(Encoding::Brotli) {
            true => File::from_bytes(metadata, "packed".into()).with_encoding(Encoding::Brotli),
            false => File::from_bytes(metadata, content.into()),
        })
    })
}

#[tokio::test]
async fn charset_is_found_in_a_page_that_is_stored_compressed() {
    let reply = packed(b"<meta charset=windows-1252>").get_with("/a.html", &[GZIP]).await;
    assert_eq!((reply.text(), reply.header("content-type")), ("packed", "text/html"));
}

#[tokio::test]
async fn svgz_is_gzipped_svg() {
    let reply = in_memory(&[("a.SVGZ", LONG)]).get_with("/a.SVGZ", &[GZIP]).await;
    assert_eq!(
        (reply.header("content-type"), reply.header("content-encoding")),
        ("image/svg+xml", "gzip")
    );
    assert_eq!(reply.body, LONG);
}

#[tokio::test]
async fn files_that_are_read_in_ranges_are_sent_as_they_are() {
    for name in
        "ts m4s mp4 m4a wav pdf parquet arrow sqlite doc xls docx xlsx pptx odt epub".split(' ')
    {
        let (path, precompressed) = (format!("a.{name}"), format!("a.{name}.gz"));
        let site = in_memory(&[(&path, LONG), (&precompressed, b"precompressed")]);
        let head = site.send("HEAD", &format!("/{path}"), &[GZIP]).await;
        assert_eq!(
            (head.header("content-length"), head.header("content-encoding")),
            ("1000", ""),
            "{name}"
        );
    }
    assert_eq!(packed(LONG).get_with("/a.pdf", &[GZIP]).await.body, LONG);
    let playlist = in_memory(&[("a.m3u8", LONG)]).get_with("/a.m3u8", &[GZIP]).await;
    assert_eq!(playlist.header("content-encoding"), "gzip");
}

#[tokio::test]
async fn every_matching_rule_adds_its_header_and_the_first_for_a_name_wins() {
    let site = in_memory(&[("index.html", b"home"), ("blog/opengraph-image", LONG)])
        .spa("index.html")
        .header("**/opengraph-image", "Content-Type", "image/png")
        .unwrap()
        .header("*.html", "Cross-Origin-Embedder-Policy", "credentialless")
        .unwrap()
        .header("**", "cross-origin-embedder-policy", "require-corp")
        .unwrap()
        .header("**", "Vary", "origin")
        .unwrap();
    let image = site.get_with("/blog/opengraph-image", &[GZIP]).await;
    assert_eq!((image.header("content-type"), &image.body[..]), ("image/png", LONG));
    assert_eq!(image.header("cross-origin-embedder-policy"), "require-corp");
    assert_eq!(Vec::from_iter(image.headers.get_all("vary")), ["origin", "accept-encoding"]);
    for (url, headers, status) in [
        ("/", &[][..], 200),
        ("/", &[("if-none-match", "*")], 304),
        ("/", &[("range", "bytes=0-0")], 206),
        ("/deep/link", &[NAVIGATION], 200),
    ] {
        let reply = site.get_with(url, headers).await;
        assert_eq!(
            (reply.status, reply.header("cross-origin-embedder-policy")),
            (status, "credentialless")
        );
    }
}

#[tokio::test]
async fn file_with_an_encoding_by_rule_is_not_encoded_again() {
    let site = in_memory(&[
        ("Build/a.js.gz", LONG),
        ("Build/a.wasm.br", LONG),
        ("Build/a.unityweb", LONG),
    ])
    .header("Build/*.br", "Content-Encoding", "br")
    .unwrap()
    .header("Build/*", "Content-Encoding", "gzip")
    .unwrap()
    .header("Build/*.unityweb", "Content-Type", "text/javascript")
    .unwrap();
    for (url, mime, coding) in [
        ("/Build/a.js.gz", "text/javascript", "gzip"),
        ("/Build/a.wasm.br", "application/wasm", "br"),
        ("/Build/a.unityweb", "text/javascript", "gzip"),
    ] {
        let reply = site.get_with(url, &[GZIP]).await;
        assert_eq!(
            (reply.header("content-type"), reply.header("content-encoding")),
            (mime, coding)
        );
        assert_eq!(reply.body, LONG);
    }
}

#[tokio::test]
async fn preflight_is_answered_for_a_file_that_allows_other_origins() {
    let site = in_memory(&[("data/a.json", b"1"), ("own.json", b"2")])
        .header("data/**", "Access-Control-Allow-Origin", "*")
        .unwrap()
        .header("data/**", "Access-Control-Allow-Headers", "range")
        .unwrap();
    let get = [("access-control-request-method", "GET")];
    let reply = site.send("OPTIONS", "/data/a.json", &get).await;
    assert_eq!(
        (reply.summary(), reply.header("access-control-allow-headers")),
        ((204, ""), "range")
    );
    let put = [("access-control-request-method", "PUT")];
    for (url, headers) in [("/own.json", get), ("/data/gone", get), ("/data/a.json", put)] {
        assert_eq!(site.send("OPTIONS", url, &headers).await.status, 405, "{url}");
    }
}

#[test]
fn bad_name_or_value_is_an_error_at_set_up() {
    for (name, value, cause) in [
        ("X Frame", "a", "no colon or space"),
        ("X-Frame:", "a", "no colon or space"),
        ("", "a", "no colon or space"),
        ("X-Frame", "a\r\nb: c", "line break"),
        ("Content-Length", "1", "the service sets it"),
    ] {
        let error = in_memory(&[]).header("**", name, value).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidInput);
        assert!(error.to_string().contains(name) && error.to_string().contains(cause), "{error}");
    }
    assert_eq!(in_memory(&[]).header("[", "a", "b").unwrap_err().kind(), ErrorKind::InvalidGlob);
}

#[tokio::test]
async fn another_origin_may_read_why_its_range_or_condition_failed() {
    let site = in_memory(&[("a.bin", LONG)]);
    let site = site.header("**", "Access-Control-Allow-Origin", "*").unwrap();
    for (header, status) in [(("range", "bytes=5000-"), 416), (("if-match", "\"x\""), 412)] {
        let reply = site.get_with("/a.bin", &[header]).await;
        assert_eq!(reply.status, status);
        assert_eq!(reply.header("access-control-allow-origin"), "*");
    }
}

#[tokio::test]
async fn validator_from_a_rule_is_the_one_that_conditions_are_checked_against() {
    for (name, condition, value) in [
        ("etag", "if-none-match", "\"v1\""),
        ("last-modified", "if-modified-since", "Wed, 01 Jan 2025 00:00:00 GMT"),
    ] {
        let site = in_memory(&[("a.bin", LONG)]).header("**", name, value).unwrap();
        assert_eq!(site.get("/a.bin").await.header(name), value);
        assert_eq!(site.get_with("/a.bin", &[(condition, value)]).await.status, 304);
    }
}
