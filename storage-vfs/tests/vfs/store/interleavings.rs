//! Two servers on one key: in many orders of their steps where there are no locks, and on a disk.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};
use std::time::SystemTime;

use storage_vfs::provider::*;
use storage_vfs::store::{Container, Destination, FileUpdate, Upload, Visibility};
use storage_vfs::*;

use super::container_on;

/// Files in memory, which stop before each call until they are let on. Without attributes, they
/// look as on a share: there are no ETags, and all saves fall in one second.
#[derive(Clone)]
struct Stepped {
    files: Memory,
    keeps_attributes: bool,
    time: SystemTime,
    channels: Option<Arc<Mutex<StepChannels>>>,
}

struct StepChannels {
    has_stopped: Sender<()>,
    resume: Receiver<()>,
}

impl Stepped {
    fn step(&self) -> &Memory {
        if let Some(channels) = &self.channels {
            let channels = channels.lock().unwrap();
            channels.has_stopped.send(()).unwrap();
            channels.resume.recv().unwrap();
        }
        &self.files
    }

    fn shown(&self, real: Metadata) -> Metadata {
        match real.is_dir() || self.keeps_attributes {
            true => real,
            false => Metadata::file(real.len()).with_modified(self.time),
        }
    }

    fn server(&self, tenant: &str) -> Container {
        server_on(self.clone(), tenant)
    }
}

/// Each server reaches the files by paths of its own, so that no lock in this process joins them.
fn server_on(files: impl Provider, tenant: &str) -> Container {
    let fs = Composite::new().mount(&format!("tenants/{tenant}"), files).unwrap();
    container_on(fs, |docs| docs).for_tenant(tenant).unwrap()
}

impl Provider for Stepped {
    fn open(&self, path: &VfsPath, options: &OpenOptions) -> Result<File> {
        let file = self.step().open(path, options)?;
        Ok(File::from_bytes(self.shown(file.metadata().clone()), file.into_bytes()?))
    }
    fn metadata(&self, path: &VfsPath) -> Result<Metadata> {
        self.step().metadata(path).map(|real| self.shown(real))
    }
    fn list(&self, path: &VfsPath, options: &ListOptions) -> Result<Listing> {
        self.files.list(path, options)
    }
    fn subscribe(&self, _: Subscriber) -> Result<Subscription> {
        Ok(Subscription::never())
    }
    fn info(&self) -> ProviderInfo {
        // Its own name, as no other test's files are the same.
        ProviderInfo::new(format!("{:?}", self.time))
            .with_keeps_attributes(self.keeps_attributes)
            .with_conditional_edits::<Self>()
    }
    fn writable(&self) -> Option<&dyn Writable> {
        Some(self)
    }
}

impl Writable for Stepped {
    fn create(&self, path: &VfsPath, options: &WriteOptions) -> Result<Box<dyn Sink>> {
        Ok(Box::new(SteppedSink(self.clone(), self.files.create(path, options)?)))
    }
    fn apply(&self, path: &VfsPath, edit: &Edit) -> Result<()> {
        match edit {
            Edit::RemoveIfUnchanged { .. } if !self.keeps_attributes => {
                Err(ErrorKind::Unsupported.into())
            }
            _ => self.step().apply(path, edit),
        }
    }
}

struct SteppedSink(Stepped, Box<dyn Sink>);

impl Sink for SteppedSink {
    fn push(&mut self, chunk: Bytes) -> Result<()> {
        self.1.push(chunk)
    }
    fn commit(self: Box<Self>) -> Result<Written> {
        self.0.step();
        self.1.commit()
    }
}

fn block_on<T>(future: impl Future<Output = T>) -> T {
    tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(future)
}

/// The content says what the file is meant to be, and both are equally long.
fn upload(content: &'static str) -> Upload {
    let visibility = if content == "public" { Visibility::Public } else { Visibility::Private };
    Upload::new(content, content).at_key("a").with_visibility(visibility)
}

async fn act(server: Container, action: &str) -> Result<()> {
    match action {
        "save public" => server.save(upload("public")).await,
        "save secret" => server.save(upload("secret")).await,
        "overwrite public" => server.save(upload("public").overwrite()).await,
        "overwrite secret" => server.save(upload("secret").overwrite()).await,
        "update" => server.update("a", FileUpdate::new().with_value("seen", "yes")).await,
        "copy" => server.copy_to("a", "b").await,
        _ => server.move_to("a", Destination::new("b")).await,
    }
    .map(drop)
}

/// Runs both actions a step at a time, and looks at the files after each step.
fn interleave(files: &Stepped, actions: [&'static str; 2], random: &mut fastrand::Rng) {
    let reader = files.server("reader");
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    let start = |(tenant, action): (_, &'static str)| {
        let ((has_stopped, stopped), (go, resume)) = (channel(), channel());
        let channels = Some(Arc::new(Mutex::new(StepChannels { has_stopped, resume })));
        let files = Stepped { channels, ..files.clone() };
        let thread = std::thread::spawn(move || drop(block_on(act(files.server(tenant), action))));
        stopped.recv().unwrap();
        (go, stopped, thread)
    };
    let mut running = Vec::from_iter(["one", "two"].into_iter().zip(actions).map(start));
    let mut next = random.usize(..2);
    while !running.is_empty() {
        // Long runs of one server reach the orders that matter.
        next = (next + usize::from(random.u8(..5) == 0)) % running.len();
        running[next].0.send(()).unwrap();
        if running[next].1.recv().is_err() {
            running.remove(next).2.join().unwrap();
        }
        for key in ["a", "b"] {
            let Ok(content) = Vfs::new(files.files.clone()).read(key) else { continue };
            let file = runtime.block_on(reader.info(key)).unwrap();
            let is_exposed = content == "secret" && file.visibility() == Visibility::Public;
            assert!(!is_exposed, "{actions:?} exposed `{key}`");
        }
    }
}

#[test]
fn no_order_of_two_servers_steps_makes_private_content_public() {
    let mut random = fastrand::Rng::with_seed(13);
    for (has_file, actions) in [
        (false, ["save public", "save secret"]),
        (false, ["overwrite public", "overwrite secret"]),
        (true, ["overwrite public", "overwrite secret"]),
        (true, ["update", "overwrite secret"]),
        (true, ["copy", "overwrite secret"]),
        (true, ["move", "overwrite secret"]),
    ] {
        for round in 0..40 {
            let (time, keeps_attributes) = (SystemTime::now(), round % 4 == 0);
            let files = Stepped { files: Memory::new(), keeps_attributes, time, channels: None };
            if has_file {
                let saved = block_on(files.server("first").save(upload("public"))).unwrap();
                assert_eq!(block_on(files.server("other").info("a")).unwrap(), saved);
            }
            interleave(&files, actions, &mut random);
        }
    }
}

#[test]
fn on_disk_the_file_that_stays_has_its_own_details() {
    let (root, start) = (tempfile::tempdir().unwrap(), std::sync::Barrier::new(2));
    let server = |tenant| server_on(Physical::new(root.path()).unwrap(), tenant);
    for _ in 0..30 {
        std::thread::scope(|scope| {
            for content in ["public", "secret"] {
                let (server, start) = (server(content), &start);
                scope.spawn(move || {
                    start.wait();
                    block_on(server.save(upload(content).overwrite())).unwrap();
                });
            }
        });
        let name = block_on(server("reader").info("a")).unwrap().name().to_owned();
        assert_eq!(name, std::fs::read_to_string(root.path().join("a")).unwrap());
    }
    assert_eq!(std::fs::read_dir(root.path()).unwrap().count(), 2, "no lock file is left");
}
