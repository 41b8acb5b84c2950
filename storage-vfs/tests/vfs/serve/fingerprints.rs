use storage_vfs::serve::Serve;
use storage_vfs::{Composite, ErrorKind};

use super::client::{Client, in_memory, on_disk};
use crate::sample::{FILES, memory};

const IMMUTABLE: &str = "public, max-age=31536000, immutable";

#[tokio::test]
async fn url_is_the_hash_under_the_base_path() {
    let site = in_memory(&[("js/app.min.js", b"abc")]);
    assert_eq!(site.url("js/app.min.js").unwrap(), "/js/app.min.6437b3ac.js");
    let site = site.base_path("/my app/");
    assert_eq!(site.url("/js/app.min.js").unwrap(), "/my%20app/js/app.min.6437b3ac.js");
}

#[tokio::test]
async fn every_name_has_an_immutable_url() {
    let large = vec![7; 600_000];
    // Windows takes no name that ends in a dot.
    let dotted = if cfg!(windows) { "c" } else { "c." };
    let odd: &[(&str, &[u8])] =
        &[("large.bin", &large), ("a.0123abcd.js", b"a"), ("b.0123abcd", b"b"), (dotted, b"c")];
    let files = [FILES, odd].concat();
    let (_folder, disk) = on_disk(&files);
    for site in [in_memory(&files), disk] {
        for (path, content) in &files {
            let reply = site.get(&site.url(path).unwrap()).await;
            assert_eq!((&reply.body[..], reply.header("cache-control")), (*content, IMMUTABLE));
        }
    }
}

#[tokio::test]
async fn outdated_url_gets_new_content_that_is_not_immutable() {
    for len in [10, 600_000] {
        let overrides = memory(&[]);
        let defaults = memory(&[("app.js", &vec![b'a'; len])]);
        let site = Serve::new(Composite::new().layer(&overrides).layer(defaults));
        let site = site.cache_control("**", IMMUTABLE).unwrap();
        let old = site.url("app.js").unwrap();

        overrides.write("app.js", vec![b'b'; len]).unwrap();
        assert_ne!(site.url("app.js").unwrap(), old);
        let reply = site.get(&old).await;
        assert_eq!((reply.body[0], reply.header("cache-control")), (b'b', "no-cache"));

        overrides.remove("app.js").unwrap();
        assert_eq!(site.url("app.js").unwrap(), old);
    }
}

#[tokio::test]
async fn bundlers_own_hashed_name_is_an_ordinary_file() {
    let site = in_memory(&[("app.0123abcd.js", b"chunk"), ("app.js", b"other")]);
    let reply = site.get("/app.0123abcd.js").await;
    assert_eq!((reply.text(), reply.header("cache-control")), ("chunk", "no-cache"));
}

#[test]
fn integrity_follows_the_content() {
    let fs = memory(&[("app.js", b"old")]);
    let site = Serve::new(&fs);
    let old = site.integrity("app.js").unwrap();
    fs.write("app.js", "abc").unwrap();
    let abc = "sha384-ywB1P0WjXou1oD1pmsZQBycsMqsO3tFjGotgWkP/W+2AhgcroefMI1i67KE0yCWn";
    assert_eq!(site.integrity("app.js").unwrap(), abc);
    assert_ne!(old, abc);
}

#[test]
fn what_is_not_served_has_no_url() {
    let site = in_memory(&[(".env", b""), ("css/a.css", b"")]);
    let error = site.url("app.js").unwrap_err();
    assert_eq!(error.to_string(), "cannot make a URL for `app.js`: no such file or folder");
    assert_eq!(site.url(".env").unwrap_err().kind(), ErrorKind::InvalidPath);
    assert_eq!(site.url("css").unwrap_err().kind(), ErrorKind::IsADirectory);
    assert_eq!(site.integrity("app.js").unwrap_err().kind(), ErrorKind::NotFound);
}

#[tokio::test]
async fn date_or_number_in_a_name_is_no_fingerprint() {
    let site = in_memory(&[("report.csv", b"all time"), ("dump", b"")]);
    for url in ["/report.20251231.csv", "/report.00000001.csv", "/dump.20251231"] {
        assert_eq!(site.get(url).await.status, 404, "{url}");
    }
}

#[tokio::test]
async fn outdated_url_works_after_a_restart_even_if_the_hash_looks_like_a_number() {
    let mut contents = (0..1000).map(|number| number.to_string());
    let digits = |content: &str| blake3::hash(content.as_bytes()).to_hex()[..8].to_owned();
    let content = contents.find(|content| digits(content).parse::<u32>().is_ok()).unwrap();
    let site = in_memory(&[("a.js", content.as_bytes())]);
    let url = site.url("a.js").unwrap();
    for url in [&url, &format!("/a.{}.js", digits(&content))] {
        assert_eq!(site.get(url).await.header("cache-control"), IMMUTABLE);
    }
    assert_eq!(in_memory(&[("a.js", b"next")]).get(&url).await.summary(), (200, "next"));
}

#[test]
fn import_map_spells_names_as_a_browser_does() {
    let site = in_memory(&[("a+b [1].js", b"abc"), (".eslintrc.js", b""), ("a.css", b"")]);
    assert_eq!(
        site.base_path("/ui").import_map("**/*.js").unwrap(),
        r#"{"imports":{"/ui/a+b%20[1].js":"/ui/a%2Bb%20%5B1%5D.6437b3ac.js"}}"#
    );
}

#[tokio::test]
async fn url_follows_edits_that_come_one_right_after_another() {
    let (folder, site) = on_disk(&[]);
    for len in [0, 10, 300_000] {
        for byte in 0..5 {
            std::fs::write(folder.path().join("a.js"), vec![byte; len]).unwrap();
            let expected = in_memory(&[("a.js", &vec![byte; len])]);
            assert_eq!(site.url("a.js").unwrap(), expected.url("a.js").unwrap());
            assert_eq!(site.integrity("a.js").unwrap(), expected.integrity("a.js").unwrap());
        }
    }
}
