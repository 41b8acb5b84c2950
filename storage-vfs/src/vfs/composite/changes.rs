//! Turning the changes in each layer into changes of the composite.

use std::sync::Arc;

use super::queue::Queue;
use super::{Composite, Member};
use crate::change::ChangeKind::{Created, Modified, Removed, Rescan};
use crate::change::{Change, ChangeKind};
use crate::error::Result;
use crate::path::VfsPath;
use crate::provider::{Listener, Subscriber, Subscription};
use crate::vfs::{Entry, Vfs};

pub(super) fn subscribe(composite: &Composite, subscriber: &Subscriber) -> Result<Subscription> {
    let mut subscriptions = Vec::new();
    for (index, member) in composite.members.iter().enumerate() {
        let lower = Composite { members: Arc::new(composite.members[index + 1..].to_vec()) };
        let (whole, subscriber) = (composite.clone(), subscriber.clone());
        let layer = Arc::new(WatchedLayer { whole, index, lower: lower.into(), subscriber });
        let may_block =
            |(other, member): (_, &Member)| other != index && member.fs.info().may_block();
        let queue = composite.members.iter().enumerate().any(may_block).then(|| {
            let (subscriber, layer) = (layer.subscriber.clone(), Arc::clone(&layer));
            Queue::new(subscriber, move |change| layer.visible_changes(change))
        });
        let reports_on_writing_thread = !member.fs.info().may_block();
        let listener = LayerListener { layer, queue, reports_on_writing_thread };
        subscriptions.push(member.fs.subscribe(Subscriber::new(listener))?);
    }
    subscriptions.retain(Subscription::can_fire);
    if subscriptions.is_empty() {
        return Ok(Subscription::never());
    }
    Ok(Subscription::new(subscriptions))
}

/// The layer at `index` of a composite. Where another layer cannot be read, it reports too many
/// changes rather than too few.
struct WatchedLayer {
    whole: Composite,
    index: usize,
    lower: Vfs,
    subscriber: Subscriber,
}

impl WatchedLayer {
    /// The changes that the composite shows for a change in this layer.
    fn visible_changes(&self, change: Change) -> Vec<Change> {
        let mut changes = match change.kind() {
            Rescan | Modified => vec![change],
            Created => self.with_covered(change, Removed),
            Removed => self.with_covered(change, Created),
        };
        changes.retain(|change| change.kind() == Rescan || !self.is_hidden(change.path()));
        changes
    }

    fn is_hidden(&self, path: &VfsPath) -> bool {
        self.whole.members[..self.index].iter().any(|upper| upper.fs.metadata_at(path).is_ok())
            || self.whole.is_below_upper_file(path, self.index).unwrap_or(false)
    }

    /// The changes for a name that was created or removed. What it hides or uncovers in lower
    /// layers gets the `opposite` kind.
    fn with_covered(&self, change: Change, opposite: ChangeKind) -> Vec<Change> {
        let path = change.path().clone();
        let is_reachable =
            || !self.whole.members[self.index].has_file_above(&path).unwrap_or(false);
        let covered = self.lower.metadata_at(&path).ok().filter(|_| is_reachable());
        match (change.is_folder, covered.map(|covered| covered.is_dir())) {
            (_, None) => vec![change],
            (true, Some(true)) => Vec::new(),
            (false, Some(false)) => vec![Change::new(path, Modified)],
            (true, Some(false)) => vec![Change::new(path, opposite)],
            (false, Some(true)) => [vec![change], self.lower_files(path, opposite)].concat(),
        }
    }

    fn lower_files(&self, folder: VfsPath, kind: ChangeKind) -> Vec<Change> {
        let keep = |entry: &Entry| entry.is_file() && self.subscriber.wants(entry.path());
        match self.lower.walk_at(&folder, &|folder| self.subscriber.wants_below(folder), &keep) {
            Ok(files) => files.iter().map(|file| Change::new(file.path().clone(), kind)).collect(),
            Err(_) => vec![Change::new(folder, Rescan)],
        }
    }
}

/// Listens to one layer.
struct LayerListener {
    layer: Arc<WatchedLayer>,
    /// `None` if no other layer can keep a lookup waiting.
    queue: Option<Queue>,
    /// A writer to `Memory` expects its tokens to have fired when the write returns.
    reports_on_writing_thread: bool,
}

impl Listener for LayerListener {
    fn wants(&self, file: &VfsPath) -> bool {
        self.layer.subscriber.wants(file)
    }

    fn wants_below(&self, folder: &VfsPath) -> bool {
        self.layer.subscriber.wants_below(folder)
    }

    fn report(&self, change: Change) {
        let Self { layer, queue, reports_on_writing_thread } = self;
        if !layer.subscriber.is_affected_by(&change) {
            return;
        }
        let Some(queue) = queue else {
            return layer
                .visible_changes(change)
                .into_iter()
                .for_each(|it| layer.subscriber.report(it));
        };
        queue.push(change);
        if *reports_on_writing_thread {
            queue.wait_briefly();
        }
    }
}
