//! The poller, over a service that can be down.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::mpsc::channel;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::backend::memory::Memory;
use crate::change::{Change, ChangeKind};
use crate::error::{ErrorKind, Result};
use crate::file::{File, OpenOptions};
use crate::metadata::Metadata;
use crate::path::VfsPath;
use crate::provider::{
    ListOptions, Listing, Provider, ProviderInfo, Subscriber, Subscription, Writable,
};
use crate::vfs::Vfs;
use crate::watch::poll::Poller;

const DEADLINE: Duration = Duration::from_secs(30);

/// A service that tells of no changes, lists only names, and can be down.
#[derive(Clone)]
struct Service {
    files: Memory,
    poller: Poller,
    is_down: Arc<AtomicBool>,
    asked: Arc<Mutex<Vec<String>>>,
}

impl Service {
    fn with(paths: &[&str]) -> Self {
        let files = paths.iter().try_fold(Memory::new(), |files, path| files.with_file(path, "0"));
        let poller = Poller::new(Duration::from_millis(5));
        Self { files: files.unwrap(), poller, is_down: Arc::default(), asked: Arc::default() }
    }

    fn answer(&self, path: &VfsPath) -> Result<()> {
        self.asked.lock().unwrap().push(path.to_string());
        if self.is_down.load(SeqCst) { Err(ErrorKind::Unavailable.into()) } else { Ok(()) }
    }

    /// What the next few passes ask about.
    fn next_questions(&self) -> BTreeSet<String> {
        self.asked.lock().unwrap().clear();
        while self.asked.lock().unwrap().iter().filter(|path| path.is_empty()).count() < 3 {
            std::thread::sleep(Duration::from_millis(1));
        }
        self.asked.lock().unwrap().drain(..).collect()
    }
}

impl Provider for Service {
    fn open(&self, path: &VfsPath, options: &OpenOptions) -> Result<File> {
        self.files.open(path, options)
    }

    fn metadata(&self, path: &VfsPath) -> Result<Metadata> {
        self.answer(path).and_then(|()| self.files.metadata(path))
    }

    fn list(&self, path: &VfsPath, options: &ListOptions) -> Result<Listing> {
        let mut listing = self.answer(path).and_then(|()| self.files.list(path, options))?;
        listing.items.iter_mut().for_each(|item| item.is_complete = item.metadata.is_dir());
        Ok(listing)
    }

    fn subscribe(&self, subscriber: Subscriber) -> Result<Subscription> {
        self.poller.subscribe(Vfs::new(self.clone()), subscriber)
    }

    fn info(&self) -> ProviderInfo {
        ProviderInfo::new("service")
    }

    fn writable(&self) -> Option<&dyn Writable> {
        Some(&self.files)
    }
}

#[test]
fn outage_is_no_deletion_and_loses_no_change() {
    let service = Service::with(&["a/edited", "a/kept"]);
    let (fs, (tell, told)) = (Vfs::new(service.clone()), channel());
    let _guard = fs.on_change("**", move |changes| tell.send(changes.to_vec()).unwrap()).unwrap();

    service.is_down.store(true, SeqCst);
    service.next_questions();
    fs.write("a/edited", "1").unwrap();
    service.next_questions();
    assert!(told.try_recv().is_err());
    service.is_down.store(false, SeqCst);
    let edited = Change::new(VfsPath::new("a/edited").unwrap(), ChangeKind::Modified);
    assert_eq!(told.recv_timeout(DEADLINE).unwrap(), [edited]);
}

#[test]
fn watching_a_service_that_is_down_is_an_error() {
    let service = Service::with(&[]);
    service.is_down.store(true, SeqCst);
    let error = Vfs::new(service).watch("*.css").unwrap_err();
    assert_eq!(error.to_string(), "cannot watch `*.css`: the provider cannot be reached");
}

#[test]
fn only_what_a_living_glob_can_match_is_looked_at() {
    let service =
        Service::with(&["css/a.css", "css/a.map", "css/deep/b.css", "node_modules/c.css"]);
    let fs = Vfs::new(service.clone());
    let _narrow = fs.watch("css/*.css").unwrap();
    let needed = BTreeSet::from(["", "css", "css/a.css"].map(String::from));
    assert_eq!(service.next_questions(), needed);

    let wide = fs.watch("**").unwrap();
    assert_eq!(service.next_questions().len(), 8);
    drop(wide);
    let start = std::time::Instant::now();
    while service.next_questions() != needed {
        assert!(start.elapsed() < DEADLINE);
    }
}
