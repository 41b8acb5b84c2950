//! One suite for containers, on memory, disk, S3 and Azure.

mod files;
mod paging;
mod races;
mod records;
mod urls;

use std::path::Path;
use std::time::{Duration, Instant};

use futures_util::future::{BoxFuture, FutureExt};
use storage_tests::servers::{Azurite, SeaweedFs};
use storage_vfs::store::{Container, ContainerSettings, Settings, Storage, Upload};
use storage_vfs::{Memory, Vfs, Walk};
use tempfile::TempDir;

const DEADLINE: Duration = Duration::from_secs(60);

macro_rules! checks {
    ($($check:path),* $(,)?) => {
        [$((stringify!($check), (|backend| $check(backend).boxed()) as fn(Backend) -> BoxFuture<'static, ()>)),*]
    };
}

/// Runs every check in a new place, and names all that fail.
async fn run_suite(new_backend: impl Fn(usize) -> Backend) {
    let checks = checks![
        files::file_is_saved_read_and_deleted,
        files::large_and_empty_files_are_streamed,
        files::only_an_overwrite_replaces_a_file,
        files::one_of_racing_saves_wins_with_its_own_details,
        files::bulk_calls_give_a_result_for_each,
        files::pages_hold_each_key_once_and_in_order,
        paging::pages_match_the_sorted_keys,
        paging::odd_prefix_or_page_size_is_no_failure,
        paging::any_token_goes_on_after_its_key,
        files::details_can_be_changed_and_follow_a_copy_or_move,
        files::copy_or_move_loses_nothing,
        files::file_put_there_by_other_means_opens,
        files::tenants_do_not_see_each_other,
        files::names_work_as_people_send_them,
        files::refused_broken_or_abandoned_upload_leaves_nothing,
        records::staged_file_is_promoted_to_its_record,
        records::orphans_of_one_field_of_one_record_are_deleted,
        records::sweep_removes_only_old_staged_files,
        urls::signed_url_only_reads_and_expires,
        urls::public_file_with_a_unique_key_is_immutable,
    ];
    let mut failed = Vec::new();
    for (number, (name, check)) in checks.into_iter().enumerate() {
        if tokio::spawn(check(new_backend(number))).await.is_err() {
            failed.push(name);
        }
    }
    assert_eq!(failed, [""; 0]);
}

#[tokio::test(flavor = "multi_thread")]
async fn suite_passes_in_memory() {
    run_suite(|_| Backend::memory()).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn suite_passes_on_disk() {
    run_suite(|_| Backend::disk()).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn suite_passes_on_s3() {
    let Some(server) = SeaweedFs::start() else { return };
    bucket_is_made_only_if_the_settings_ask(&server.url("files")).await;
    bucket_is_served(&server.url("files/site")).await;
    let address = server.server.address();
    paging::page_asks_only_for_its_own_keys(&server.url("files/pages"), &address, "<Key>").await;
    run_suite(|number| Backend::bucket(&server.url(&format!("files/{number}")))).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn suite_passes_on_azure() {
    let Some(server) = Azurite::start() else { return };
    bucket_is_made_only_if_the_settings_ask(&server.url("files")).await;
    let address = server.server.address();
    paging::page_asks_only_for_its_own_keys(&server.url("files/pages"), &address, "<Blob>").await;
    run_suite(|number| Backend::bucket(&server.url(&format!("files/{number}")))).await;
}

#[cfg(feature = "remote")]
#[tokio::test(flavor = "multi_thread")]
async fn pages_are_right_on_gcs() {
    let Some(server) = storage_tests::servers::FakeGcs::start() else { return };
    paging::pages_match_the_sorted_keys(Backend::bucket(&server.url("files/sorted"))).await;
    let (url, address) = (server.url("files/pages"), server.server.address());
    // A lookup has the same fields, but only a listing has a comma before them.
    paging::page_asks_only_for_its_own_keys(&url, &address, r#",{"kind":"storage#object""#).await;
}

/// The mock sorts keys as Amazon does, where SeaweedFS goes by the bare name of a folder.
#[cfg(feature = "remote")]
#[tokio::test(flavor = "multi_thread")]
async fn pages_are_right_on_mocks_of_oss_and_obs() {
    use storage_tests::servers::{SECRET, USER};

    use crate::remote::mock::object_store::{Dialect, answers};
    use crate::remote::mock::{oss_at, server::Mock};

    for dialect in [Dialect::Oss, Dialect::Obs] {
        let file_and_folder = ["both/host/a", "both/host/a/b", "both/host/c"];
        let mock = Mock::start(answers(dialect, &file_and_folder));
        let url = |folder: &str| match dialect {
            Dialect::Obs => format!(
                "obs://files/{folder}?endpoint={}&access_key_id={USER}&secret_access_key={SECRET}",
                mock.origin()
            ),
            _ => oss_at(&mock, &format!("files/{folder}")),
        };
        paging::pages_match_the_sorted_keys(Backend::bucket(&url("sorted"))).await;
        let address = mock.origin().replace("http://", "");
        paging::page_asks_only_for_its_own_keys(&url("pages"), &address, "<Key>").await;

        let docs = Backend::bucket(&url("both")).container(|c| c);
        assert_eq!(keys(&docs, "").await, ["a", "a/b", "c"]);
    }
}

#[cfg(all(feature = "remote", feature = "archives", target_os = "linux"))]
#[tokio::test(flavor = "multi_thread")]
async fn files_are_kept_on_shares_and_in_a_zip() {
    use storage_tests::servers::{Apache, Ftp, Vsftpd, WebDav};

    let (Some(dav), Some(ftp)) = (WebDav::start(), Ftp::start()) else { return };
    let (Some(apache), Some(vsftpd)) = (Apache::start(""), Vsftpd::start()) else { return };
    let folder = tempfile::tempdir().unwrap();
    let checks = checks![
        files::file_is_saved_read_and_deleted,
        files::only_an_overwrite_replaces_a_file,
        files::details_can_be_changed_and_follow_a_copy_or_move,
        files::copy_or_move_loses_nothing,
        files::tenants_do_not_see_each_other,
    ];
    for (number, (name, check)) in checks.into_iter().enumerate() {
        let zip = format!("zip:{}/{number}.zip?create=true", folder.path().display());
        let top = &number.to_string();
        for url in [dav.url(top), apache.url(top), ftp.url(top), vsftpd.url(top), zip] {
            assert!(tokio::spawn(check(Backend::bucket(&url))).await.is_ok(), "{name} on {url}");
        }
    }
}

async fn bucket_is_made_only_if_the_settings_ask(url: &str) {
    let docs = |setting: &str| {
        let toml = format!("[defaults]\nurl = '{url}'\n[containers.docs]\n{setting}");
        Storage::from_toml(&toml).unwrap().container("docs").unwrap()
    };
    for upload in [upload_at("a", "x"), Upload::new("a", "x")] {
        let error = docs("").save(upload).await.unwrap_err();
        assert!(error.to_string().contains("bucket"), "{error}");
    }
    docs("create_bucket = true").save(upload_at("a", "x")).await.unwrap();
    docs("create_bucket = true").save(upload_at("b", "x")).await.unwrap();
    assert_eq!(keys(&docs(""), "").await, ["a", "b"]);
}

async fn bucket_is_served(url: &str) {
    let fs = Vfs::from_url(url).unwrap();
    fs.write("docs/index.html", "<h1>Hello</h1>").unwrap();
    let site = storage_vfs::serve::Serve::new(fs);
    let get = async |path, header, value: &str| {
        let request = axum::http::Request::get(path).header::<&str, _>(header, value);
        site.respond(&request.body(()).unwrap().into_parts().0).await
    };
    let mut part = get("/docs/", "range", "bytes=4-8").await;
    assert_eq!(part.body_mut().chunk().await.unwrap().unwrap(), "Hello");
    let etag = part.headers()["etag"].to_str().unwrap();
    for (path, status) in [("/docs/", 304), ("/docs", 308), ("/nothing", 404)] {
        assert_eq!(get(path, "if-none-match", etag).await.status(), status);
    }
}

/// Somewhere empty.
pub struct Backend {
    fs: Vfs,
    /// Where each container opens a provider of its own, as separate servers would.
    url: Option<String>,
    folder: Option<TempDir>,
}

impl Backend {
    fn memory() -> Self {
        Self { fs: Memory::new().into(), url: None, folder: None }
    }

    fn disk() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let url = format!("file:{}", folder.path().display());
        Self { folder: Some(folder), ..Self::bucket(&url) }
    }

    fn bucket(url: &str) -> Self {
        Self { fs: Vfs::from_url(url).unwrap(), url: Some(url.to_owned()), folder: None }
    }

    fn is_bucket(&self) -> bool {
        self.url.is_some() && self.folder.is_none()
    }

    fn container(&self, change: impl FnOnce(ContainerSettings) -> ContainerSettings) -> Container {
        let settings = Settings::new().container("docs", |docs| match &self.url {
            Some(url) => change(docs.url(url)),
            None => change(docs.provider(&self.fs)),
        });
        Storage::new(settings).unwrap().container("docs").unwrap()
    }

    /// Every file, sidecars too.
    fn paths(&self) -> Vec<String> {
        self.fs.walk("", Walk::Files).unwrap().map(|file| file.path().to_string()).collect()
    }

    /// A `Vfs` does not list temporary files.
    async fn wait_until_no_temporary_file_is_left(&self) {
        fn count(path: &Path) -> usize {
            path.read_dir()
                .map_or(1, |inside| inside.map(|entry| count(&entry.unwrap().path())).sum())
        }
        let Some(folder) = &self.folder else { return };
        let start = Instant::now();
        while count(folder.path()) > self.paths().len() {
            assert!(start.elapsed() < DEADLINE, "a temporary file stays");
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    }
}

/// A file that is named after its content.
fn upload_at(key: &str, content: &str) -> Upload {
    Upload::new(content, content.to_owned()).at_key(key)
}

async fn keys(docs: &Container, prefix: &str) -> Vec<String> {
    docs.list(prefix).await.unwrap().into_iter().map(|file| file.key().to_owned()).collect()
}
