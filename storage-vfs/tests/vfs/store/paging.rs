//! What a page of a large container costs on disk. That pages are right is in tests/services.

use std::sync::{Arc, Mutex};

use storage_vfs::provider::*;
use storage_vfs::store::{Container, ListQuery};
use storage_vfs::{Composite, File, Memory, Metadata, OpenOptions, Physical, Result, Vfs, VfsPath};
use tempfile::TempDir;

use super::container_on;

/// A user's wrapper. A disk looks up each name that it lists, and this counts them.
#[derive(Clone)]
struct Counting {
    disk: Physical,
    listed: Arc<Mutex<usize>>,
    /// If it is set, the first listing answers every call, and the wrapper takes no partial ones.
    cached: Option<Arc<Mutex<Option<Listing>>>>,
}

impl Provider for Counting {
    fn open(&self, path: &VfsPath, options: &OpenOptions) -> Result<File> {
        self.disk.open(path, options)
    }

    fn metadata(&self, path: &VfsPath) -> Result<Metadata> {
        self.disk.metadata(path)
    }

    fn list(&self, path: &VfsPath, options: &ListOptions) -> Result<Listing> {
        let mut listing = self.disk.list(path, options)?;
        listing.retain(|name| {
            *self.listed.lock().unwrap() += 1;
            !name.ends_with("hidden")
        });
        Ok(match &self.cached {
            Some(cached) => cached.lock().unwrap().get_or_insert(listing).clone(),
            None => listing,
        })
    }

    fn subscribe(&self, _: Subscriber) -> Result<Subscription> {
        Ok(Subscription::never())
    }

    fn info(&self) -> ProviderInfo {
        match self.cached {
            Some(_) => self.disk.info(),
            None => self.disk.info().with_partial_listings::<Self>(),
        }
    }

    fn writable(&self) -> Option<&dyn Writable> {
        None
    }
}

fn disk_with(names: &[String]) -> (TempDir, Counting) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir_all(folder.path().join("host/.storage")).unwrap();
    for name in names {
        std::fs::write(folder.path().join("host").join(name), "").unwrap();
    }
    let disk = Physical::new(folder.path()).unwrap();
    (folder, Counting { disk, listed: Arc::default(), cached: None })
}

fn numbered(numbers: impl Iterator<Item = usize>, end: &str) -> Vec<String> {
    numbers.map(|number| format!("{number:03}{end}")).collect()
}

async fn page(docs: &Container, prefix: &str, token: &mut Option<String>) -> Vec<String> {
    let query = ListQuery::new(prefix).page_size(10).after(token.as_deref());
    let page = docs.list(query).await.unwrap();
    *token = page.next_token().map(String::from);
    page.into_iter().map(|file| file.key().to_owned()).collect()
}

#[tokio::test]
async fn page_looks_up_only_its_own_files() {
    let names = numbered(0..200, ".txt");
    let (_folder, disk) = disk_with(&names);
    let docs = container_on(Vfs::new(disk.clone()), |c| c);
    for (prefix, right) in [("", &names[..30]), ("1", &names[100..130])] {
        let mut token = None;
        for right in right.chunks(10) {
            assert_eq!(page(&docs, prefix, &mut token).await, right);
            assert!(std::mem::take(&mut *disk.listed.lock().unwrap()) <= 13);
        }
    }
}

#[tokio::test]
async fn pages_are_whole_through_layers_and_a_filter() {
    let upper = [numbered((0..40).step_by(2), ".txt"), numbered(0..40, "hidden")].concat();
    let ((_a, upper), (_b, lower)) = (disk_with(&upper), disk_with(&numbered(0..39, ".txt")));
    let last = Memory::new().with_file("host/039.txt", "").unwrap();
    let docs = container_on(Composite::new().layer(upper).layer(lower).layer(last), |c| c);
    let mut token = None;
    for right in numbered(0..40, ".txt").chunks(10) {
        assert_eq!(page(&docs, "", &mut token).await, right);
    }
    assert_eq!(token, None);
}

#[tokio::test]
async fn name_in_two_unicode_forms_is_listed_once_through_layers() {
    let between = (0..30).map(|number| format!("m{number:02}"));
    let upper: Vec<_> = between.chain(["é".into()]).collect();
    let ((_a, first), (_b, second)) = (disk_with(&upper), disk_with(&["e\u{301}".into()]));
    let docs = container_on(Composite::new().layer(first.disk).layer(second.disk), |c| c);
    let mut token = None;
    for right in upper.chunks(10) {
        assert_eq!(page(&docs, "", &mut token).await, right);
    }
    assert_eq!(token, None);
}

#[tokio::test]
async fn wrapper_that_caches_listings_is_asked_for_the_whole_folder() {
    let names = numbered(0..30, ".txt");
    let (_folder, disk) = disk_with(&names);
    let fs = Vfs::new(Counting { cached: Some(Arc::default()), ..disk });
    let (docs, mut token) = (container_on(&fs, |c| c), None);
    for right in names.chunks(10) {
        assert_eq!(page(&docs, "", &mut token).await, right);
    }
    assert_eq!(fs.read_dir("host").unwrap().filter(|entry| entry.is_file()).count(), 30);
}
