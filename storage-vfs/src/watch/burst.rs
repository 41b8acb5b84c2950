//! When a run of events is over. Time is an argument here, so nothing sleeps.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use crate::change::ChangeKind;
use crate::path::VfsPath;

/// The silence that ends a burst of one path.
const SHORTEST_PAUSE: Duration = Duration::from_millis(4);
/// Each path adds this much: whoever wrote a thousand files is likely to write more.
const PAUSE_PER_PATH: Duration = Duration::from_micros(250);
pub(crate) const LONGEST_PAUSE: Duration = Duration::from_millis(100);
/// A writer that never pauses holds changes back for no longer.
const LONGEST_BURST: Duration = Duration::from_millis(500);

/// What is known of one path in a burst.
pub(crate) trait Event: Copy {
    /// The sum of this event and the next.
    fn then(self, next: Self) -> Self;

    /// How long to wait for the step that should follow.
    fn patience(self) -> Duration;
}

impl Event for ChangeKind {
    fn then(self, next: Self) -> Self {
        match (self, next) {
            (Self::Rescan, _) | (_, Self::Rescan) => Self::Rescan,
            // Even if it was just created: someone may have read it in between.
            (_, Self::Removed) => Self::Removed,
            (Self::Created, _) => Self::Created,
            _ => Self::Modified,
        }
    }

    fn patience(self) -> Duration {
        Duration::ZERO
    }
}

/// Events that belong together, one for each path.
pub(crate) struct Burst<E> {
    events: BTreeMap<VfsPath, E>,
    /// When the first and the last came. `None` exactly when there are none.
    span: Option<(Instant, Instant)>,
}

impl<E> Default for Burst<E> {
    fn default() -> Self {
        Self { events: BTreeMap::new(), span: None }
    }
}

impl<E: Event> Burst<E> {
    pub fn add(&mut self, path: VfsPath, event: E, now: Instant) {
        self.add_aside(path, event, now);
        self.span = self.span.map(|(first, _)| (first, now));
    }

    /// Adds an event that is no reason to wait longer.
    pub fn add_aside(&mut self, path: VfsPath, event: E, now: Instant) {
        self.events.entry(path).and_modify(|sum| *sum = sum.then(event)).or_insert(event);
        self.span.get_or_insert((now, now));
    }

    /// When the burst is over, unless more is added.
    pub fn end(&self) -> Option<Instant> {
        let (first, last) = self.span?;
        let (mut by_count, mut patience) = (SHORTEST_PAUSE, Duration::ZERO);
        for event in self.events.values() {
            by_count += PAUSE_PER_PATH;
            patience = patience.max(event.patience());
            if by_count >= LONGEST_PAUSE {
                break;
            }
        }
        Some((last + by_count.max(patience)).min(first + LONGEST_BURST))
    }

    /// The events by path, so a folder comes before what is in it.
    pub fn take(&mut self) -> BTreeMap<VfsPath, E> {
        std::mem::take(self).events
    }
}

#[cfg(test)]
mod tests {
    use ChangeKind::{Created, Modified, Removed, Rescan};

    use super::*;

    fn path(number: u32) -> VfsPath {
        VfsPath::new(&number.to_string()).unwrap()
    }

    #[test]
    fn the_steps_of_a_save_add_up_to_one_change() {
        for (steps, sum) in [
            (&[Modified, Modified][..], Modified),
            (&[Removed, Created, Modified], Modified),
            (&[Created, Modified], Created),
            (&[Created, Removed], Removed),
            (&[Modified, Removed], Removed),
            (&[Modified, Rescan, Removed], Rescan),
        ] {
            let mut burst = Burst::default();
            steps.iter().for_each(|step| burst.add(path(0), *step, Instant::now()));
            assert_eq!(Vec::from_iter(burst.take()), [(path(0), sum)], "{steps:?}");
            assert_eq!(burst.end(), None);
        }
    }

    #[test]
    fn the_pause_grows_with_the_burst_up_to_a_limit() {
        let (mut burst, now) = (Burst::default(), Instant::now());
        burst.add(path(0), Created, now);
        assert_eq!(burst.end(), Some(now + SHORTEST_PAUSE + PAUSE_PER_PATH));
        (1..10_000).for_each(|number| burst.add(path(number), Created, now));
        assert_eq!(burst.end(), Some(now + LONGEST_PAUSE));
    }

    #[test]
    fn a_writer_that_never_pauses_is_cut_off() {
        let (mut burst, start) = (Burst::default(), Instant::now());
        let mut now = start;
        while burst.end().is_none_or(|end| now < end) {
            burst.add(path(0), Modified, now);
            now += Duration::from_millis(1);
        }
        assert_eq!(now - start, LONGEST_BURST);
    }

    #[test]
    fn an_aside_does_not_restart_the_pause() {
        let (mut burst, now) = (Burst::default(), Instant::now());
        burst.add(path(0), Modified, now);
        burst.add_aside(path(1), Created, now + SHORTEST_PAUSE);
        assert_eq!(burst.end(), Some(now + SHORTEST_PAUSE + 2 * PAUSE_PER_PATH));
    }
}
