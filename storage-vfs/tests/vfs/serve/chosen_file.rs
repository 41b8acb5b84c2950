//! One file that a handler chooses.

use axum::Router;
use axum::routing::get;
use http::request::Parts;

use super::client::{Client, NAVIGATION, in_memory};

const FILES: &[(&str, &[u8])] = &[("index.html", b"home"), (".private/a.html", &[b'x'; 1000])];

#[tokio::test]
async fn file_is_sent_at_any_url_with_validators_and_ranges() {
    let file = in_memory(FILES).file(".private/a.html");
    let handler = get(async move |request: Parts| file.respond(&request).await);
    let app = Router::new().route("/{*any}", handler);
    let whole = app.get("/a%2Fb").await;
    assert_eq!(
        (whole.body.len(), whole.header("content-type")),
        (1000, "text/html; charset=utf-8")
    );
    assert_eq!(whole.header("content-disposition"), "");
    assert_eq!(app.get_with("/x", &[("if-none-match", whole.header("etag"))]).await.status, 304);
    assert_eq!(app.get_with("/x", &[("range", "bytes=-2")]).await.summary(), (206, "xx"));
    assert_eq!(app.send("HEAD", "/x", &[]).await.header("content-length"), "1000");
    assert_eq!(
        app.get_with("/x", &[("accept-encoding", "gzip")]).await.header("content-encoding"),
        "gzip"
    );
}

#[tokio::test]
async fn download_has_its_name_and_its_exact_bytes() {
    let file = in_memory(FILES).live_reload(true).file(".private/a.html");
    for (name, header) in [
        ("a b.html", r#"attachment; filename="a b.html""#),
        ("é\"\r\n", "attachment; filename=\"____\"; filename*=UTF-8''%C3%A9%22%0D%0A"),
    ] {
        let reply =
            file.clone().download_as(name).get_with("/", &[("accept-encoding", "gzip")]).await;
        assert_eq!((reply.header("content-disposition"), &reply.body[..]), (header, FILES[1].1));
    }
}

#[tokio::test]
async fn path_with_no_file_is_a_plain_404() {
    let site = in_memory(FILES).spa("index.html");
    for path in ["gone", "", ".private", "../index.html", "a\0"] {
        let reply = site.file(path).download_as("a").get_with("/", &[NAVIGATION]).await;
        assert_eq!(
            (reply.summary(), reply.header("content-disposition")),
            ((404, "Not Found"), "")
        );
    }
    assert_eq!(site.file("index.html").send("PUT", "/", &[]).await.status, 405);
}
