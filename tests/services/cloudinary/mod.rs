//! Cloudinary, against a mock.

mod mock;

use std::io::{Read, Seek, SeekFrom};
use std::time::{Duration, Instant};

use storage_vfs::{
    Attributes, Cloudinary, ErrorKind, Memory, SingleFile, Vfs, WriteOptions, conformance,
};

use self::mock::{KEY, Mock, SECRET, Stored};
use crate::expectations::{assert_fails, noise};

fn open(mock: &Mock, rest: &str) -> Vfs {
    let endpoint = &mock.server.origin;
    Vfs::from_url(&format!("cloudinary://{KEY}:{SECRET}@demo{rest}&endpoint={endpoint}")).unwrap()
}

fn ids(mock: &Mock) -> Vec<String> {
    mock.account().assets.keys().map(|(kind, id)| format!("{kind}:{id}")).collect()
}

#[test]
fn passes_the_checks() {
    let mock = Mock::start();
    let fs = open(&mock, "/site?polling=50ms");
    conformance::check_writing(&fs).unwrap();
    let files: &[(&str, &[u8])] = &[("v2/a b?.txt ", b"a"), ("large", &noise(300_000))];
    files.iter().for_each(|(path, content)| drop(fs.write(path, content).unwrap()));
    conformance::check(&fs, files).unwrap();
    assert_eq!(ids(&mock), ["raw:site/-x76-2/a b-x3F-.txt-x20-", "raw:site/large"]);
}

#[test]
fn listing_follows_every_page() {
    let mock = Mock::start();
    let asset = Stored { content: b"a".into(), ..Stored::default() };
    let assets = (0..2500).map(|n| (("raw".into(), format!("d/{n}")), asset.clone()));
    mock.account().assets.extend(assets);
    assert_eq!(open(&mock, "?").read_dir("d").unwrap().count(), 2500);
}

#[test]
fn large_file_goes_in_parts_and_comes_in_ranges() {
    let (mock, content) = (Mock::start(), noise(16 << 20));
    let fs = open(&mock, "?");
    let mut abandoned = fs.writer("a").unwrap();
    abandoned.push(content.clone()).unwrap();
    drop(abandoned);
    assert!(!fs.exists("a").unwrap());
    fs.write("a", &content).unwrap();
    assert_eq!(mock.account().parts, [8 << 20; 3]);

    let (mut file, mut tail) = (fs.open("a").unwrap(), Vec::new());
    file.seek(SeekFrom::End(-10)).unwrap();
    file.read_to_end(&mut tail).unwrap();
    assert_eq!(tail, content[content.len() - 10..]);
    assert_eq!(mock.account().downloads.last().unwrap(), "16777206-16777215");
    assert!(fs.read("a").unwrap() == content);
}

#[test]
fn copy_and_move_stay_on_the_server() {
    let mock = Mock::start();
    let fs = open(&mock, "?");
    let attributes = Attributes::new().with_content_type("text/x; a=b").with_custom("k", "a|b");
    fs.write_with("a", "a", &WriteOptions::new().with_attributes(attributes.clone())).unwrap();
    fs.copy_to("a", &fs, "b").unwrap();
    fs.move_to("b", &fs, "d/c").unwrap();
    assert_fails(fs.move_to("a", &fs, "d/c"), ErrorKind::AlreadyExists, "exists");
    assert_eq!(ids(&mock), ["raw:a", "raw:d/c"]);
    assert_eq!(fs.metadata("d/c").unwrap().attributes(), &attributes);
    let account = mock.account();
    assert_eq!((account.parts.len(), account.downloads.len()), (1, 0));
}

#[test]
fn images_are_apart_from_raw_files() {
    let mock = Mock::start();
    let images =
        Vfs::new(Cloudinary::new("demo", KEY, SECRET).images().endpoint(&mock.server.origin));
    images.write("logo", b"\x89PNG").unwrap();
    assert_fails(images.write("notes", "text"), ErrorKind::InvalidInput, "Invalid image file");
    let logo = open(&mock, "?resource_type=image").metadata("logo").unwrap();
    assert_eq!(logo.content_type(), Some("image/png"));
    assert!(!open(&mock, "?").exists("logo").unwrap());
}

#[test]
fn outage_or_wrong_login_is_named_and_never_a_miss() {
    let mock = Mock::start();
    let fails_everywhere = |fs: Vfs, kind, words| {
        let calls = [fs.read("a").err(), fs.read_dir("").err(), fs.write("a", "a").err()];
        for error in calls.into_iter().chain([fs.remove("a").err()]).map(Option::unwrap) {
            let shown = format!("{error:?} {fs:?}");
            assert!(!shown.contains("hunter2") && !shown.contains(KEY), "{shown}");
            assert_fails(Err::<(), _>(error), kind, words);
        }
    };
    let wrong_secret = open(&mock, "?api_secret=hunter2");
    fails_everywhere(wrong_secret, ErrorKind::PermissionDenied, "Invalid credentials");
    let wrong_path =
        Cloudinary::new("demo", KEY, SECRET).endpoint(&format!("{}/x", mock.server.origin));
    fails_everywhere(wrong_path.into(), ErrorKind::Other, "answered 404");

    mock.account().outage = Some((503, 2));
    assert!(!open(&mock, "?").exists("a").unwrap());
    mock.account().outage = Some((420, usize::MAX));
    fails_everywhere(open(&mock, "?retries=0"), ErrorKind::Unavailable, "Rate Limit Exceeded");
}

#[test]
fn public_url_delivers_the_file_and_costs_no_lookup() {
    let mock = Mock::start();
    for kind in ["raw", "image"] {
        let fs = open(
            &mock,
            &format!("?resource_type={kind}&delivery_url={}/demo/", mock.server.origin),
        );
        for path in ["logo", "logo.png", "w_100/50% a?.JPG", "v2/draft 1.2"] {
            let content = [&b"\x89PNG"[..], path.as_bytes()].concat();
            fs.write(path, &content).unwrap();
            mock.account().outage = Some((420, usize::MAX));
            let url = fs.public_url(path).unwrap();
            mock.account().outage = None;
            let delivered = Vfs::new(SingleFile::from_url("a", &url).unwrap()).read("a");
            assert_eq!(delivered.unwrap(), content, "{url}");
        }
        assert_fails(fs.signed_url("logo", Duration::MAX), ErrorKind::Unsupported, "are public");
    }
    assert_fails(
        Vfs::from_url("cloudinary://key:secret@demo?delivery_url=example.com"),
        ErrorKind::InvalidInput,
        "`delivery_url` must be",
    );
}

/// The addresses are what `cloudinary_url` of Cloudinary's own Python client, 1.47, gives.
#[test]
fn public_url_is_that_of_the_official_client() {
    let account = Cloudinary::new("demo", KEY, SECRET);
    for (account, path, address) in [
        (account.clone(), "docs/a b.pdf", "raw/upload/v1/docs/a%20b.pdf"),
        (account.clone().images(), "sample", "image/upload/sample"),
        (account.clone().images(), "team/me.jpg", "image/upload/v1/team/me.jpg.jpg"),
        (account.videos(), "intro 1.2", "video/upload/intro%201.2.mp4"),
    ] {
        let url = Vfs::new(account).public_url(path).unwrap();
        assert_eq!(url, format!("https://res.cloudinary.com/demo/{address}"));
    }
}

#[test]
fn free_account_that_delivers_no_pdf_is_named_as_the_cause() {
    let mock = Mock::start();
    let fs = open(&mock, "?");
    mock.account().is_free = true;
    for path in ["a.pdf", "b/c.zip"] {
        fs.write(path, "content").unwrap();
        assert_fails(fs.read(path), ErrorKind::PermissionDenied, "Allow delivery of PDF and ZIP");
    }
}

#[test]
fn changes_wait_out_throttling() {
    let mock = Mock::start();
    let fs = open(&mock, "?");
    let throttled = |status, change: &dyn Fn()| {
        mock.account().throttling = Some((status, 1));
        let start = Instant::now();
        change();
        assert!(start.elapsed() >= Duration::from_secs(1));
    };
    throttled(429, &|| drop(fs.write_with("a", "a", &WriteOptions::new().if_absent()).unwrap()));
    throttled(503, &|| drop(fs.copy_to("a", &fs, "b").unwrap()));
    throttled(503, &|| drop(fs.move_to("b", &fs, "c").unwrap()));
    throttled(420, &|| fs.remove("a").unwrap());
    assert_eq!(ids(&mock), ["raw:c"]);
}

#[test]
fn ids_of_other_clients_are_never_skipped() {
    let mock = Mock::start();
    let asset = Stored { content: b"a".into(), ..Stored::default() };
    let odd =
        ["dd//b", "dd/ok", "pair/both", "pair/both/in", "both", "both/in", "only/a+b", "kept"];
    mock.account().assets.extend(odd.map(|id| (("raw".into(), id.into()), asset.clone())));
    let (fs, target) = (open(&mock, "?"), Vfs::new(Memory::new()));
    for (folder, id) in [("dd", "dd//"), ("pair", "pair/both/"), ("only", "only/a+b")] {
        assert_fails(fs.copy_to(folder, &target, "a"), ErrorKind::InvalidPath, &format!("{id:?}"));
    }
    ["dd", "pair", "both", "only"].into_iter().for_each(|path| fs.remove_all(path).unwrap());
    assert_eq!(ids(&mock), ["raw:kept"]);
}

#[test]
fn url_must_name_the_whole_login() {
    for url in ["cloudinary://key@demo", "cloudinary://no-such-cloud", "cloudinary://key:secret@"] {
        assert_fails(Vfs::from_url(url), ErrorKind::InvalidInput, "api_key:api_secret@cloud_name");
    }
}

#[cfg(feature = "containers")]
#[tokio::test]
async fn container_keeps_details_of_any_length() {
    use storage_vfs::store::{Settings, Storage, Upload};

    let mock = tokio::task::spawn_blocking(Mock::start).await.unwrap();
    let settings = Settings::new().container("docs", |docs| docs.provider(open(&mock, "?")));
    let docs = Storage::new(settings).unwrap().container("docs").unwrap();
    for len in [1, 1000, 5000] {
        let upload = Upload::new("Notes.txt", "text").with_value("note", "a".repeat(len));
        let saved = docs.save(upload).await.unwrap();
        assert_eq!(docs.info(saved.key()).await.unwrap(), saved);
    }
    tokio::task::spawn_blocking(|| drop(mock)).await.unwrap();
}
