//! What a browser makes of our headers and URLs.

use std::fs;
use std::process::Command;

use axum::Router;
use axum::response::Html;
use axum::routing::get;
use storage_tests::browser::Browser;
use storage_vfs::serve::Serve;
use storage_vfs::{Memory, Physical};

use crate::server::Server;

#[test]
fn legacy_charset_svgz_and_isolation_work() {
    let Some(browser) = Browser::start() else { return };
    let folder = tempfile::tempdir().unwrap();
    let page = b"<meta charset=windows-1252><title>caf\xe9 \x80</title><img src=a.svgz>";
    fs::write(folder.path().join("index.html"), page).unwrap();
    fs::write(
        folder.path().join("a.svg"),
        "<svg xmlns='http://www.w3.org/2000/svg' width='7' height='7'/>",
    )
    .unwrap();
    assert!(
        Command::new("gzip")
            .args(["-S", "z", "a.svg"])
            .current_dir(&folder)
            .status()
            .unwrap()
            .success()
    );
    for is_live in [false, true] {
        let site = Serve::new(Physical::new(&folder).unwrap())
            .live_reload(is_live)
            .header("**", "Cross-Origin-Opener-Policy", "same-origin")
            .unwrap()
            .header("**", "Cross-Origin-Embedder-Policy", "require-corp")
            .unwrap();
        let server = Server::start(Router::new().fallback_service(site));
        let tab = browser.open(&server.url("/"));
        let seen = tab
            .eval("[document.title, document.images[0].naturalWidth, crossOriginIsolated].join()");
        assert_eq!(seen, "café €,7,true");
    }
}

#[test]
fn module_that_a_chunk_imports_runs_once_with_the_import_map() {
    let Some(browser) = Browser::start() else { return };
    let app = "window.runs = (window.runs ?? 0) + 1; import('./chunk.js').then(() => (window.isDone = true))";
    let files = Memory::new().with_file("js/my app+1.js", app).unwrap();
    let site = Serve::new(files.with_file("js/chunk.js", "import './my app+1.js'").unwrap());
    let script =
        format!("<script type=module src='{}'></script>", site.url("js/my app+1.js").unwrap());
    let map = format!("<script type=importmap>{}</script>", site.import_map("**/*.js").unwrap());
    let pages =
        Router::new().route("/with", get(Html(map + &script))).route("/without", get(Html(script)));
    let server = Server::start(pages.fallback_service(site));
    for (page, runs) in [("/with", 1), ("/without", 2)] {
        let tab = browser.open(&server.url(page));
        tab.wait_for("window.isDone");
        assert_eq!(tab.eval("window.runs"), runs);
    }
}
