//! Vite's tags. The package `storage-tests` tries them with Vite itself.

use storage_vfs::serve::{Serve, Vite};
use storage_vfs::{ErrorKind, Vfs};

use super::client::Client;
use crate::sample::{folder, memory};

const MANIFEST: &[u8] = br#"{
  "_a.js": { "file": "assets/a-11111111.js", "imports": ["_b.js"], "css": ["assets/a-11111111.css"] },
  "_b.js": { "file": "assets/b-22222222.js", "imports": ["_a.js", "src/main.js"] },
  "src/lazy.js": { "file": "assets/lazy-33333333.js", "isDynamicEntry": true },
  "src/print.scss": { "file": "assets/print-44444444.css", "isEntry": true },
  "src/worker.js": { "file": "worker.js", "name": "worker", "isEntry": true },
  "src/main.js": {
    "file": "assets/main-55555555.js", "name": "main", "src": "src/main.js", "isEntry": true,
    "imports": ["_a.js", "_b.js"], "dynamicImports": ["src/lazy.js"],
    "css": ["assets/main-55555555.css"], "assets": ["assets/logo-66666666.svg"]
  }
}"#;

fn dist() -> Vfs {
    memory(&[(".vite/manifest.json", MANIFEST)])
}

#[test]
fn entry_gets_its_styles_its_script_and_each_import_once() {
    let expected = r#"<link rel="stylesheet" href="/assets/a-11111111.css">
<link rel="stylesheet" href="/assets/main-55555555.css">
<script type="module" src="/assets/main-55555555.js"></script>
<link rel="modulepreload" href="/assets/a-11111111.js">
<link rel="modulepreload" href="/assets/b-22222222.js">
"#;
    for entry in ["src/main.js", "./src/main.js", "/src/main.js"] {
        assert_eq!(Vite::new(dist()).tags(entry).unwrap(), expected);
    }
    let tags = Vite::new(dist()).tags_with_nonce("src/main.js", "a\"b").unwrap();
    assert_eq!(tags.matches(" nonce=\"a&quot;b\"").count(), tags.lines().count());
}

#[test]
fn urls_start_with_the_base_and_the_output_folder() {
    let nested = |path| Vite::with_manifest(memory(&[(path, MANIFEST)]), path).unwrap();
    for (vite, start) in [
        (Vite::new(dist()).base("static/"), "/static"),
        (Vite::new(dist()).base("https://cdn.example.com/v1/"), "https://cdn.example.com/v1"),
        (nested("ui/.vite/manifest.json"), "/ui"),
        (nested("ui/manifest.json").base("/static"), "/static/ui"),
    ] {
        let expected =
            format!("<link rel=\"stylesheet\" href=\"{start}/assets/print-44444444.css\">\n");
        assert_eq!(vite.tags("src/print.scss").unwrap(), expected);
    }
}

#[test]
fn dev_server_gets_its_client_and_the_source() {
    let tags = Vite::dev_server("http://localhost:5173/").unwrap().tags("src/main.ts").unwrap();
    let expected = r#"<script type="module" src="http://localhost:5173/@vite/client"></script>
<script type="module" src="http://localhost:5173/src/main.ts"></script>
"#;
    assert_eq!(tags, expected);
    for address in ["localhost:5173", "5173", "", "http://a b", "ws://localhost"] {
        let error = Vite::dev_server(address).unwrap_err();
        assert!(error.to_string().contains("such as http://localhost:5173"), "{error}");
    }
}

#[test]
fn errors_say_how_to_get_what_is_missing_and_the_next_build_is_read() {
    let (_folder, dist) = folder(&[]);
    let vite = Vite::new(&dist);
    let fails = |entry, kind, words: &[&str]| {
        let error = vite.tags(entry).unwrap_err();
        assert_eq!(error.kind(), kind);
        assert!(words.iter().all(|word| error.to_string().contains(word)), "{error}");
    };
    fails(
        "src/main.js",
        ErrorKind::NotFound,
        &["build.manifest: true", "include = [", "vite build"],
    );
    dist.write(".vite/manifest.json", r#"{ "name": "A web app's manifest" }"#).unwrap();
    fails("src/main.js", ErrorKind::InvalidData, &["`.vite/manifest.json`", "line 1"]);
    dist.write(".vite/manifest.json", MANIFEST).unwrap();
    fails("main.js", ErrorKind::NotFound, &["`main.js`", "\"src/main.js\"", "rollupOptions.input"]);
    dist.write(".vite/manifest.json", r#"{ "main.js": { "file": "new.js" } }"#).unwrap();
    assert!(vite.tags("main.js").unwrap().contains("/new.js"));
}

#[tokio::test]
async fn listed_files_are_immutable_if_their_names_hold_a_hash() {
    let dist = dist();
    let site = Serve::new(&dist).vite(&Vite::new(&dist));
    let site = site.cache_control("**/a-*.css", "max-age=1").unwrap();
    let immutable = "public, max-age=31536000, immutable";
    for (path, expected) in [
        ("assets/lazy-33333333.js", immutable),
        ("assets/main-55555555.css", immutable),
        ("assets/logo-66666666.svg", immutable),
        ("assets/a-11111111.css", "max-age=1"),
        ("assets/from-public.png", "no-cache"),
        ("worker.js", "no-cache"),
    ] {
        dist.write(path, "").unwrap();
        assert_eq!(site.get(&format!("/{path}")).await.header("cache-control"), expected, "{path}");
    }
    dist.write(".vite/manifest.json", r#"{ "a.js": { "file": "a-77777777.js" } }"#).unwrap();
    dist.write("a-77777777.js", "").unwrap();
    assert_eq!(site.get("/a-77777777.js").await.header("cache-control"), immutable);
    assert_eq!(site.get("/.vite/manifest.json").await.status, 404);
}

#[tokio::test]
async fn name_that_only_differs_from_its_source_is_not_taken_for_hashed() {
    for (name, file, is_hashed) in [
        ("main", "bundle.js", false),
        ("main", "MyBundle.js", false),
        ("lazy", "lazy.chunk.js", false),
        ("main", "main-production.min.js", false),
        ("main", "main-bundle-v2.js", false),
        ("ui-DataTable", "ui-DataTable.js", false),
        ("ui-DataTable", "ui-DataTable.min.js", false),
        ("ui-DataTable", "ui-DataTable-B4x9Qz1c.js", true),
        ("index", "index-D-n0qQnl.js", true),
        ("index", "index.5e1f07c2ab34.min.js", true),
        ("index", "chunk-_x9Qz1c-.js", true),
    ] {
        let manifest = format!(r#"{{ "a": {{ "file": "{file}", "name": "{name}" }} }}"#);
        let dist = memory(&[(".vite/manifest.json", manifest.as_bytes()), (file, b"")]);
        let reply = Serve::new(&dist).vite(&Vite::new(&dist)).get(&format!("/{file}")).await;
        assert_eq!(reply.header("cache-control").contains("immutable"), is_hashed, "{file}");
    }
}
