use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use axum::body::Body;
use axum::extract::ConnectInfo;
use futures_util::stream::{self, StreamExt};
use http::Request;
use http::request::Builder;
use serde_json::{Value, json};
use storage_vfs::store::{RecordField, Refusal, RefusalKind, UploadService, Visibility};

use super::{PNG, container, container_on, paths};

fn part(parameters: impl AsRef<[u8]>, content: &[u8]) -> Vec<u8> {
    let start = b"--cut\r\nContent-Type: image/png\r\nContent-Disposition: form-data; ";
    [start, parameters.as_ref(), b"\r\n\r\n", content, b"\r\n"].concat()
}

fn file(name: &str, content: &[u8]) -> Vec<u8> {
    part(format!("name=\"file\"; filename=\"{name}\""), content)
}

fn form(parts: &[Vec<u8>]) -> Vec<u8> {
    [&parts.concat()[..], b"--cut--\r\n"].concat()
}

fn post() -> Builder {
    Request::post("/").header("content-type", "multipart/form-data; boundary=cut")
}

async fn send(service: &UploadService, head: Builder, body: impl Into<Body>) -> (u16, Value) {
    let response = service.respond(head.body(body.into()).unwrap()).await;
    (response.status().as_u16(), serde_json::from_str(response.body()).unwrap())
}

#[tokio::test]
async fn files_of_a_form_are_saved_for_the_tenant_and_record_of_the_request() {
    let (docs, _) = container(|c| c.base_url("/files"));
    let service = UploadService::new(docs.clone())
        .tenant(|request| Ok(Some(request.headers["tenant"].to_str().unwrap().to_owned())))
        .prepare(|_, upload| {
            Ok(match upload.name() {
                "a.png" => upload.at_key("a b.png").with_visibility(Visibility::Public),
                _ => upload.for_record(&RecordField::new("order", "notes"), "7"),
            })
        });
    let large = b"line\r\n--cu".repeat(200_000);
    let body =
        form(&[part("name=title", b"x"), file("a.png", PNG), file("", b""), file("b", &large)]);
    let (status, answer) = send(&service, post().header("tenant", "acme"), body.clone()).await;

    assert_eq!(status, 201);
    let [first, second] = &answer["files"].as_array().unwrap()[..] else { panic!("{answer}") };
    let url = "/files/tenants/acme/a%20b.png";
    let described = json!({"key": "a b.png", "name": "a.png", "content_type": "image/png", "size": 16, "url": url});
    assert_eq!(*first, described);
    let key = second["key"].as_str().unwrap();
    assert!(key.starts_with("order/notes/7/") && second["url"].is_null());
    assert_eq!(docs.for_tenant("acme").unwrap().read(key).await.unwrap(), large);

    assert_eq!(send(&service, post().header("tenant", "../acme"), body).await.0, 403);
}

#[tokio::test]
async fn form_may_arrive_byte_by_byte() {
    let (docs, fs) = container(|c| c.key("{name}"));
    let body = form(&[part("name=title", b"x"), file("a", b"one"), file("b", b"")]);
    let bytes = stream::iter(body).map(|byte| io::Result::Ok(vec![byte]));
    assert_eq!(send(&UploadService::new(docs), post(), Body::from_stream(bytes)).await.0, 201);
    assert_eq!([fs.read("host/a").unwrap(), fs.read("host/b").unwrap()], ["one", ""]);
}

#[tokio::test]
async fn name_is_read_as_each_client_spells_it() {
    let service = UploadService::new(container(|c| c).0);
    for (parameter, name) in [
        (&br#"filename="C:\Users\Ana\a.txt""#[..], "a.txt"),
        (br#"filename="say %22hi%22%0D%0Aagain 100%25.txt""#, "say \"hi\" again 100%25.txt"),
        (br#"filename="say \"hi\"; ok.txt""#, "say \"hi\"; ok.txt"),
        ("filename=\"é 🎉; name=b.txt\"".as_bytes(), "é 🎉; name=b.txt"),
        (b"filename=\"caf\xE9.txt\"", "café.txt"),
        (b"FileName=plain.txt", "plain.txt"),
        (br#"filename="=?utf-8?B?w6k=?="; filename*=utf-8''%C3%A9.txt"#, "é.txt"),
        (b"filename*=iso-8859-1''caf%E9.txt", "café.txt"),
        (b"filename*=\"Shift_JIS'ja'%95%5C.txt\"", "表.txt"),
        (b"filename*=UTF-8''caf%E9.txt", "café.txt"),
        (b"filename*=caf%C3%A9.txt", "café.txt"),
        (b"filename*=klingon''%E9.txt; filename=e.txt", "e.txt"),
        (b"filename*=utf-8''; filename=e.txt", "e.txt"),
        (b"filename=\"5 \x80.txt\"", "5 €.txt"),
    ] {
        let body = form(&[part([b"name=\"file\"; ", parameter].concat(), b"x")]);
        assert_eq!(send(&service, post(), body).await.1["files"][0]["name"], name);
    }
}

#[tokio::test]
async fn each_refusal_has_its_status_and_leaves_no_file_of_the_request() {
    let (docs, fs) = container(|c| {
        c.key("{name}").max_size(100).accept(["image/png"]).authorize(|attempt| async move {
            let is_guest = attempt.request().unwrap().headers.contains_key("guest");
            if is_guest { Err(Refusal::new(RefusalKind::Forbidden, "No.").into()) } else { Ok(()) }
        })
    });
    let service = UploadService::new(docs).max_files(2);
    let after_a_good_one = |parts: &[Vec<u8>]| form(&[&[file("a.png", PNG)], parts].concat());
    let cut_short =
        after_a_good_one(&[file("b.png", PNG)]).split_last_chunk::<12>().unwrap().0.to_vec();
    for (head, body, status, kind) in [
        (post().header("guest", "1"), after_a_good_one(&[]), 403, "forbidden"),
        (post(), after_a_good_one(&[file("b.png", &PNG.repeat(7))]), 413, "too_large"),
        (post(), after_a_good_one(&[file("b", PNG), file("c", PNG)]), 413, "too_large"),
        (post(), after_a_good_one(&[part("name=text", &[b'a'; 2 << 20])]), 413, "too_large"),
        (post(), after_a_good_one(&[file("b.png", b"<html>")]), 415, "wrong_type"),
        (post(), after_a_good_one(&[file("a.png", PNG)]), 409, "already_exists"),
        (post(), cut_short, 400, "malformed"),
        (post(), form(&[file("", b"")]), 400, "malformed"),
        (post(), b"no boundary".to_vec(), 400, "malformed"),
        (Request::post("/"), PNG.to_vec(), 415, "malformed"),
        (Request::put("/"), vec![], 405, "malformed"),
    ] {
        let (answered, answer) = send(&service, head, body).await;
        assert_eq!((answered, answer["error"]["kind"].as_str()), (status, Some(kind)), "{answer}");
        assert_eq!(paths(&fs), [""; 0]);
    }
}

#[tokio::test]
async fn endless_body_is_not_taken_in() {
    let service = UploadService::new(container(|c| c.max_size(1_000_000)).0);
    for start in [file("a.txt", b""), b"--cut\r\nHeader: ".to_vec(), vec![]] {
        let sent = Arc::new(AtomicUsize::new(0));
        let counter = sent.clone();
        let body =
            stream::iter([start]).chain(stream::repeat(vec![b'a'; 50_000])).map(move |chunk| {
                counter.fetch_add(chunk.len(), Relaxed);
                io::Result::Ok(chunk)
            });
        assert_eq!(send(&service, post(), Body::from_stream(body)).await.0, 413);
        assert!(sent.load(Relaxed) < 1_300_000);
    }
}

#[tokio::test]
async fn provider_failure_is_not_shown_to_the_client() {
    let service = UploadService::new(container_on(container(|c| c).1.read_only(), |c| c));
    let (status, answer) = send(&service, post(), form(&[file("a", b"a")])).await;
    let message = "The file could not be saved. Try again later.";
    assert_eq!((status, answer), (500, json!({"error": {"kind": "failed", "message": message}})));
}

#[tokio::test]
async fn get_gives_the_limits() {
    let service = UploadService::new(container(|c| c.accept(["image/*", "CSV"])).0);
    let limits = json!({"max_size": 20_000_000, "accept": ["image/*", ".csv"], "images": null});
    assert_eq!(send(&service, Request::get("/"), ()).await, (200, limits));
}

fn from(peer: &str, forwarded_for: &str) -> Request<Body> {
    let peer = ConnectInfo(SocketAddr::new(peer.parse().unwrap(), 4000));
    let head = post().extension(peer).header("x-forwarded-for", forwarded_for);
    head.body(form(&[file("a", b"a")]).into()).unwrap()
}

#[tokio::test]
async fn twenty_first_upload_in_a_minute_waits_whatever_it_says_it_was_forwarded_for() {
    let service = UploadService::new(container(|c| c).0);
    for n in 0..20 {
        assert_eq!(
            service.clone().respond(from("192.0.2.1", &format!("10.0.0.{n}"))).await.status(),
            201
        );
    }
    let refused = service.respond(from("192.0.2.1", "10.0.1.1")).await;
    assert_eq!(refused.status(), 429);
    let wait: u64 = refused.headers()["retry-after"].to_str().unwrap().parse().unwrap();
    assert!((1..=60).contains(&wait));
    assert_eq!(service.respond(from("192.0.2.2", "10.0.0.1")).await.status(), 201);
}

#[tokio::test]
async fn behind_a_trusted_proxy_the_client_is_the_address_that_the_proxy_added() {
    let service = UploadService::new(container(|c| c).0);
    let service = service.rate_limit(1, Duration::from_secs(3600)).trusted_proxies(1);
    for (forwarded_for, status) in [
        ("192.0.2.1", 201),
        ("192.0.2.2:50000", 201),
        ("192.0.2.9, 192.0.2.1", 429),
        ("::ffff:192.0.2.2", 429),
        ("2001:db8::1", 201),
        ("2001:db8::2", 429),
        ("unknown", 201),
        ("", 429),
    ] {
        let response = service.respond(from("10.0.0.1", forwarded_for)).await;
        assert_eq!(response.status(), status, "{forwarded_for}");
    }
}

#[tokio::test]
async fn many_small_fields_before_a_large_file_are_no_overhead() {
    let service = UploadService::new(container(|c| c).0).without_rate_limit();
    let mut parts = vec![part("name=title", b"x"); 50];
    parts.extend(vec![file("tiny.txt", b"x"); 15]);
    parts.push(file("large.txt", &vec![b'a'; 8 << 20]));
    let (status, answer) = send(&service, post(), form(&parts)).await;
    assert_eq!(status, 201, "{answer}");
}

#[tokio::test]
async fn app_may_say_who_the_client_is() {
    let service = UploadService::new(container(|c| c).0)
        .rate_limit(1, Duration::from_secs(3600))
        .client_address(|head| head.headers["x-forwarded-for"].to_str().ok()?.parse().ok());
    for (client, status) in [("192.0.2.1", 201), ("192.0.2.2", 201), ("192.0.2.1", 429)] {
        assert_eq!(service.respond(from("10.0.0.1", client)).await.status(), status);
    }
}
