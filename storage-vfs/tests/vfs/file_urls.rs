//! The addresses that a handle gives for its files.

use std::time::Duration;

use storage_vfs::ErrorKind::{InvalidInput, InvalidPath, IsADirectory, NotFound, Unsupported};
use storage_vfs::provider::*;
use storage_vfs::{
    Composite, File, Memory, Metadata, OpenOptions, Result, SignOptions, Vfs, VfsPath,
};

use crate::sample::kind;

const MINUTE: Duration = Duration::from_secs(60);

/// A wrapper that passes on some provider's info. If `HAS_URLS`, it has URLs on a host of that name.
struct Wrapper<const HAS_URLS: bool>(Memory, ProviderInfo);

impl<const HAS_URLS: bool> Provider for Wrapper<HAS_URLS> {
    fn open(&self, path: &VfsPath, options: &OpenOptions) -> Result<File> {
        self.0.open(path, options)
    }

    fn metadata(&self, path: &VfsPath) -> Result<Metadata> {
        self.0.metadata(path)
    }

    fn list(&self, path: &VfsPath, options: &ListOptions) -> Result<Listing> {
        self.0.list(path, options)
    }

    fn subscribe(&self, subscriber: Subscriber) -> Result<Subscription> {
        self.0.subscribe(subscriber)
    }

    fn info(&self) -> ProviderInfo {
        if HAS_URLS { self.1.clone().with_urls::<Wrapper<true>>() } else { self.1.clone() }
    }

    fn writable(&self) -> Option<&dyn Writable> {
        self.0.writable()
    }
}

impl Urls for Wrapper<true> {
    fn public_url(&self, path: &VfsPath) -> Result<String> {
        Ok(format!("https://{}/{}", self.1.name(), path.to_url_path()))
    }

    fn signed_url(&self, path: &VfsPath, options: &SignOptions) -> Result<String> {
        let (lifetime, header) = (options.lifetime(), options.content_disposition());
        Ok(format!("{}?{lifetime:?}&{}", self.public_url(path)?, header.unwrap_or_default()))
    }
}

fn cdn(host: &str, paths: &[&str]) -> Wrapper<true> {
    let add = |memory: Memory, path: &&str| memory.with_file(path, "").unwrap();
    Wrapper(
        paths.iter().fold(Memory::new(), add),
        ProviderInfo::new(host).with_keeps_attributes(true),
    )
}

#[test]
fn scope_leads_only_to_its_own_files() {
    let fs = Vfs::new(cdn("a", &["acme/re\u{301}sume\u{301}"])).scope("acme").unwrap().read_only();
    assert_eq!(fs.public_url("/x\\50% #1?").unwrap(), "https://a/acme/x/50%25%20%231%3F");
    assert_eq!(fs.public_url("%2e%2e/b").unwrap(), "https://a/acme/%252e%252e/b");
    assert_eq!(fs.public_url("r\u{e9}sum\u{e9}").unwrap(), "https://a/acme/re%CC%81sume%CC%81");
    assert_eq!(fs.signed_url("b", MINUTE).unwrap(), "https://a/acme/b?60s&");
    assert_eq!(kind(fs.signed_url("../other/b", MINUTE)), InvalidPath);
    assert_eq!(kind(fs.signed_url("/", MINUTE)), IsADirectory);
}

#[test]
fn url_is_that_of_the_layer_that_shows_the_file() {
    let layers = Composite::new()
        .layer(Memory::new().with_file("local", "").unwrap().with_file("cut", "").unwrap())
        .layer(cdn("upper", &["both"]))
        .layer(cdn("lower", &["both", "local", "own", "cut/off"]))
        .mount("vendor", Vfs::new(cdn("mounted", &["ui/a.css"])).scope("ui").unwrap());
    let fs = Vfs::new(layers.unwrap());
    let urls = ["both", "own", "vendor/a.css"].map(|path| fs.public_url(path).unwrap());
    assert_eq!(urls, ["https://upper/both", "https://lower/own", "https://mounted/ui/a.css"]);
    let refusals = ["local", "cut/off", "missing"].map(|path| kind(fs.signed_url(path, MINUTE)));
    assert_eq!(refusals, [Unsupported, NotFound, NotFound]);
}

#[cfg(feature = "glob")]
#[test]
fn filter_gives_no_url_for_what_it_hides() {
    let filter = storage_vfs::Filter::new().exclude("private").unwrap();
    let fs = Vfs::new(cdn("a", &["site/b", "site/private/c"])).filtered(filter);
    let fs = fs.scope("site").unwrap();
    assert_eq!(fs.public_url("b").unwrap(), "https://a/site/b");
    assert_eq!(kind(fs.public_url("private/c")), NotFound);
    assert_eq!(kind(fs.signed_url("private/c", MINUTE)), NotFound);
}

#[test]
fn wrapper_gives_no_urls_unless_it_says_so() {
    let inner = cdn("inner", &["a"]);
    let fs = Vfs::new(Wrapper::<false>(inner.0.clone(), inner.info()));
    let error = fs.signed_url("a", MINUTE).unwrap_err();
    assert!(error.kind() == Unsupported && error.to_string().contains("with_urls"), "{error}");
}

#[test]
fn disposition_must_fit_in_a_header() {
    let fs = Vfs::new(cdn("a", &[]));
    let sign = |header| {
        fs.signed_url_with("b", &SignOptions::new(MINUTE).with_content_disposition(header))
    };
    assert_eq!(sign("inline").unwrap(), "https://a/b?60s&inline");
    assert_eq!(["inline\r\nA: b", "inline; filename=é"].map(sign).map(kind), [InvalidInput; 2]);
}

#[cfg(feature = "store")]
#[tokio::test]
async fn container_takes_the_providers_urls_unless_it_has_its_own() {
    use storage_vfs::store::{Settings, Storage, Upload};

    let fs = Vfs::new(cdn("a", &[]));
    let settings = Settings::new()
        .container("bare", |it| it.provider(&fs))
        .container("own", |it| it.provider(&fs).base_url("/files").signing_key("secret"));
    let storage = Storage::new(settings).unwrap();
    let [bare, own] = ["bare", "own"].map(|name| storage.container(name).unwrap());
    bare.save(Upload::new("b.txt", "text").at_key("b")).await.unwrap();
    assert_eq!(bare.public_url("b").unwrap(), "https://a/host/b");
    let signed = bare.signed_url("b", MINUTE).await.unwrap();
    assert_eq!(signed, "https://a/host/b?60s&inline; filename=\"b.txt\"");
    assert!(own.signed_url("b", MINUTE).await.unwrap().starts_with("/files/host/b?expires="));
    assert_eq!(fs.to_async().signed_url("b", MINUTE).await.unwrap(), "https://a/b?60s&");
}

#[cfg(all(feature = "store", feature = "s3"))]
#[tokio::test]
async fn container_finds_a_buckets_urls_behind_a_wrapper_and_its_scope() {
    use storage_vfs::store::{Settings, Storage, Upload};

    let bucket = "s3://b?endpoint=http://127.0.0.1:1&access_key_id=a&secret_access_key=b&retries=0";
    let scoped = Vfs::from_url(bucket).unwrap().scope("app").unwrap();
    // The files are in memory, so the bucket is never asked for them.
    let fs =
        Vfs::new(Wrapper::<false>(Memory::new(), scoped.info().clone())).scope("docs").unwrap();
    let storage = Storage::new(Settings::new().container("docs", |it| it.provider(fs))).unwrap();
    let docs = storage.container("docs").unwrap();
    docs.save(Upload::new("c.txt", "text").at_key("c")).await.unwrap();
    let address = "http://127.0.0.1:1/b/app/docs/host/c";
    assert_eq!(docs.public_url("c").unwrap(), address);
    assert!(docs.signed_url("c", MINUTE).await.unwrap().starts_with(&format!("{address}?")));
}
