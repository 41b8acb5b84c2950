//! A browser shows the letters that a text was written with.

use storage_tests::browser::Browser;
use storage_vfs::store::{DownloadService, Visibility};

use super::*;

#[test]
fn browser_reads_text_in_a_code_page_or_utf_16() {
    const TEXT: &str = "Le café où nous déjeunions coûte 5 € à côté de l’hôtel.";
    let Some(dir) = TestDir::with_tools("iconv", &[("a", TEXT.as_bytes())]) else { return };
    let Some(browser) = Browser::start() else { return };
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
    let origin = format!("http://{}", listener.local_addr().unwrap());
    let docs = container(|c| c.base_url(&origin).visibility(Visibility::Public));
    let app = axum::Router::new().fallback_service(DownloadService::new(docs.clone()));
    runtime.spawn(axum::serve(listener, app).into_future());

    for encoding in ["utf-8", "windows-1252", "utf-16", "utf-16le", "utf-16be"] {
        let text = dir.output_of(&format!("iconv -f utf-8 -t {encoding} a > ../out"));
        let saved = runtime.block_on(docs.save(Upload::new("a.txt", text))).unwrap();
        let tab = browser.open(&docs.public_url(saved.key()).unwrap());
        assert_eq!(tab.eval("document.body.innerText"), TEXT, "{encoding}");
    }
}
