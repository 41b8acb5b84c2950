//! Navigations to paths that look like files, or like nothing that a file could have.

use axum::Router;

use super::client::{Client, NAVIGATION, in_memory};

const SITE: &[(&str, &[u8])] = &[
    ("index.html", b"home"),
    ("404.html", b"lost"),
    ("repo/blob/.gitignore", b"secret"),
    ("tree/feature/login", b"secret"),
];

/// Each with its status for a client that wants no page.
const ODD_PATHS: [(&str, u16); 10] = [
    ("/packages/chart.js", 404),
    ("/files/cat.png", 404),
    ("/fonts/a.woff2", 404),
    ("/repo/blob/.gitignore", 404),
    ("/drives/C:/x", 404),
    ("/tree/feature%2Flogin", 400),
    ("/search/a%5Cb", 400),
    ("/search/caf%E9", 400),
    ("/search/%00", 400),
    ("/a/..%2Frepo/blob/.gitignore", 400),
];

#[tokio::test]
async fn navigation_gets_a_page_whatever_its_path_looks_like() {
    let (app, site) =
        (in_memory(SITE).spa("index.html"), in_memory(SITE).not_found_page("404.html"));
    let secure = [NAVIGATION, ("sec-fetch-mode", "navigate"), ("sec-fetch-dest", "document")];
    for (url, status) in ODD_PATHS {
        for headers in [&secure[..], &[NAVIGATION]] {
            assert_eq!(app.get_with(url, headers).await.summary(), (200, "home"), "{url}");
            assert_eq!(site.get_with(url, headers).await.summary(), (404, "lost"), "{url}");
            assert_eq!(in_memory(SITE).get_with(url, headers).await.status, status, "{url}");
        }
        assert_eq!(app.get(url).await.status, status, "{url}");
    }
}

#[tokio::test]
async fn what_a_page_fetches_never_gets_html() {
    let site = in_memory(SITE).spa("index.html").not_found_page("404.html");
    for (url, headers) in [
        ("/gone.js", &[("accept", "*/*")][..]),
        ("/a/gone.CSS", &[("accept", "text/css,*/*;q=0.1")]),
        ("/gone.png", &[("accept", "image/avif,image/*,*/*;q=0.8")]),
        ("/gone.woff2", &[]),
        ("/gone.wasm", &[("sec-fetch-dest", "empty")]),
        ("/no-extension", &[("sec-fetch-dest", "script")]),
        ("/.hidden/a", &[NAVIGATION, ("sec-fetch-dest", "image")]),
        ("/a.svg", &[NAVIGATION, ("sec-fetch-mode", "navigate"), ("sec-fetch-dest", "object")]),
    ] {
        let reply = site.get_with(url, headers).await;
        assert_eq!(reply.summary(), (404, "Not Found"), "{url}");
        assert!(reply.header("vary").contains("sec-fetch-dest"));
    }
}

#[tokio::test]
async fn app_behind_the_files_gets_the_odd_paths() {
    let site = in_memory(SITE).spa("index.html").or_else(Router::new().fallback(async || "app"));
    for (url, _) in ODD_PATHS {
        assert_eq!(site.get_with(url, &[NAVIGATION]).await.text(), "app", "{url}");
    }
    assert_eq!(site.get_with("/orders/7", &[NAVIGATION]).await.text(), "home");
}

#[tokio::test]
async fn app_behind_the_files_keeps_its_route_with_a_slash() {
    let files = in_memory(&[("about.html", b"about"), ("index.html", b"home")]).clean_urls(true);
    let app = Router::new().fallback(async || "app");
    let site = files.clone().or_else(app.clone());
    assert_eq!(site.get_with("/about/", &[NAVIGATION]).await.text(), "app");
    let site = files.spa("index.html").or_else(app);
    assert_eq!(site.get("/about/").await.text(), "app");
    assert_eq!(site.get_with("/about/", &[NAVIGATION]).await.header("location"), "/about");
}
