use std::time::{Duration, Instant};

use storage_vfs::store::{Container, DownloadService, FileUpdate, Upload, Visibility};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

use super::{Backend, DEADLINE};

const HOUR: Duration = Duration::from_secs(3600);

/// A container whose URLs something answers: its service, or else our own until the test ends.
async fn served(backend: &Backend) -> Container {
    if backend.is_bucket() {
        return backend.container(|c| c);
    }
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let base_url = format!("http://{}/files", listener.local_addr().unwrap());
    let docs = backend.container(|c| c.base_url(base_url).signing_key("secret"));
    let app = axum::Router::new().nest_service("/files", DownloadService::new(docs.clone()));
    tokio::spawn(axum::serve(listener, app).into_future());
    docs
}

/// The status, and the whole answer in lower case.
async fn request(method: &str, url: &str) -> (u16, String) {
    let (host, path) = url.strip_prefix("http://").unwrap().split_once('/').unwrap();
    let body = if method == "PUT" { "changed" } else { "" };
    let request = format!(
        "{method} /{path} HTTP/1.1\r\nHost: {host}\r\nConnection: close\r\n\
         x-ms-blob-type: BlockBlob\r\nContent-Length: {}\r\n\r\n{body}",
        body.len()
    );
    let (mut server, mut answer) = (TcpStream::connect(host).await.unwrap(), Vec::new());
    server.write_all(request.as_bytes()).await.unwrap();
    // SeaweedFS 4.18 may keep the connection open all the same.
    while !is_whole(&answer) && server.read_buf(&mut answer).await.unwrap() > 0 {}
    let answer = String::from_utf8(answer).unwrap();
    (answer[9..12].parse().unwrap(), answer.to_lowercase())
}

fn is_whole(answer: &[u8]) -> bool {
    let answer = String::from_utf8_lossy(answer).to_lowercase();
    answer.split_once("\r\n\r\n").is_some_and(|(head, body)| {
        head.lines().any(|line| line == format!("content-length: {}", body.len()))
    })
}

pub async fn signed_url_only_reads_and_expires(backend: Backend) {
    let docs = served(&backend).await.for_tenant("Acme Inc.").unwrap();
    let key = "50% a+b é.html";
    docs.save(Upload::new("é.html", "<html>private").at_key(key)).await.unwrap();
    docs.save(Upload::new("other", "other").at_key("50% a+b é.htm")).await.unwrap();

    let url = docs.signed_url(key, HOUR).await.unwrap();
    let (status, answer) = request("GET", &url).await;
    assert!(status == 200 && answer.ends_with("<html>private"), "{answer}");
    assert!(
        answer.contains("attachment; filename=\"_.html\"; filename*=utf-8''%c3%a9.html"),
        "{answer}"
    );

    let (unsigned, other) = (docs.public_url(key).unwrap(), url.replacen(".html?", ".htm?", 1));
    for (method, url) in [("PUT", &url), ("DELETE", &url), ("GET", &unsigned), ("GET", &other)] {
        let (status, answer) = request(method, url).await;
        assert!(matches!(status, 403 | 405), "{method} {url}: {answer}");
    }
    assert_eq!(docs.read(key).await.unwrap(), "<html>private");

    let start = Instant::now();
    let brief = docs.signed_url(key, Duration::from_secs(3)).await.unwrap();
    while let (200, _) = request("GET", &brief).await {
        assert!(start.elapsed() < DEADLINE, "it does not expire");
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
    // Services count in whole seconds.
    assert!(start.elapsed() >= Duration::from_secs(2), "it expired early");
    assert_eq!(request("GET", &brief).await.0, 403);
}

pub async fn public_file_with_a_unique_key_is_immutable(backend: Backend) {
    let docs = served(&backend).await;
    let is_immutable = async |key: &str| {
        let (status, answer) = request("GET", &docs.signed_url(key, HOUR).await.unwrap()).await;
        assert!(status == 200 && answer.contains("content-type: image/png"), "{answer}");
        answer.contains("cache-control: public, max-age=31536000, immutable")
    };
    let upload = || Upload::new("a.png", "x").with_content_type("image/png");
    let public = docs.save(upload().with_visibility(Visibility::Public)).await.unwrap();
    let private = docs.save(upload()).await.unwrap();
    docs.copy_to(public.key(), "named.png").await.unwrap();
    assert!(is_immutable(public.key()).await);
    assert!(!is_immutable(private.key()).await && !is_immutable("named.png").await);

    docs.update(private.key(), FileUpdate::new().with_visibility(Visibility::Public))
        .await
        .unwrap();
    assert!(is_immutable(private.key()).await);
    let (signed, plain) =
        (docs.signed_url(public.key(), HOUR).await, docs.public_url(public.key()));
    assert!(signed.unwrap().starts_with(&format!("{}?", plain.unwrap())));
}
