//! Tokens, guards and fresh values, whatever their callbacks do.

use std::pin::pin;
use std::sync::mpsc::{Sender, channel};
use std::sync::{Arc, Mutex};
use std::task::{Context, Wake, Waker};
use std::time::Duration;

use storage_vfs::{Composite, ErrorKind, FreshError, Vfs};

use super::rig::{DEADLINE, Folder, SILENCE, eventually};
use crate::sample::memory;

with_events_and_polling!(
    callback_reads_watches_again_and_drops_its_own_guard,
    panic_stops_no_other_callback_nor_the_next_call,
    token_wakes_any_executor,
    fresh_value_keeps_the_last_good_one,
);

fn callback_reads_watches_again_and_drops_its_own_guard(folder: &Folder) {
    let fs = folder.fs();
    let (tell, told) = channel();
    let guards = Arc::new(Mutex::new(Vec::new()));
    let act = {
        let (fs, guards) = (fs.clone(), Arc::clone(&guards));
        move || {
            guards.lock().unwrap().pop();
            tell.send((fs.read("a").is_ok(), fs.watch("b").unwrap())).unwrap();
        }
    };

    guards.lock().unwrap().push(fs.watch("a").unwrap().register(act.clone()));
    folder.write("a", "");
    let (was_read, first) = told.recv_timeout(DEADLINE).unwrap();
    assert!(was_read);

    guards.lock().unwrap().push(fs.on_change("c", move |_| act()).unwrap());
    folder.write("c", "");
    let (_, second) = told.recv_timeout(DEADLINE).unwrap();

    folder.write("b", "");
    assert!(first.wait_timeout(DEADLINE) && second.wait_timeout(DEADLINE));
    let is_dropped = std::sync::mpsc::RecvTimeoutError::Disconnected;
    assert_eq!(told.recv_timeout(DEADLINE).unwrap_err(), is_dropped);
}

fn panic_stops_no_other_callback_nor_the_next_call(folder: &Folder) {
    let fs = folder.fs();
    let ((tell_once, told_once), (tell, told)) = (channel(), channel());
    let token = fs.watch("*").unwrap();
    token.register(|| panic!("on purpose")).detach();
    token.register(move || tell_once.send(()).unwrap()).detach();
    let panicking = fs.on_change("*", move |changes| {
        changes.iter().for_each(|change| tell.send(change.path().to_string()).unwrap());
        panic!("on purpose");
    });
    for name in ["a", "b"] {
        folder.write(name, "");
        while told.recv_timeout(DEADLINE).unwrap() != name {}
    }
    told_once.recv_timeout(DEADLINE).unwrap();
    drop(panicking);
}

struct Doorbell(Sender<()>);

impl Wake for Doorbell {
    fn wake(self: Arc<Self>) {
        self.0.send(()).unwrap();
    }
}

fn token_wakes_any_executor(folder: &Folder) {
    let token = folder.fs().watch("a").unwrap();
    let (ring, rung) = channel();
    let waker = Waker::from(Arc::new(Doorbell(ring)));
    let mut context = Context::from_waker(&waker);
    let (mut first, mut second) = (pin!(async { (&token).await }), pin!(token.clone()));
    assert!(first.as_mut().poll(&mut context).is_pending());
    assert!(second.as_mut().poll(&mut context).is_pending());
    folder.write("a", "");
    rung.recv_timeout(DEADLINE).and(rung.recv_timeout(DEADLINE)).unwrap();
    assert!(first.poll(&mut context).is_ready() && second.poll(&mut context).is_ready());
}

fn number(fs: &Vfs) -> Result<u32, String> {
    let text = fs.read_to_string("number").map_err(|error| error.to_string())?;
    assert_ne!(text, "panic");
    text.parse().map_err(|_| format!("`{text}` is no number"))
}

fn fresh_value_keeps_the_last_good_one(folder: &Folder) {
    folder.write("number", "1");
    let fresh = folder.fs().keep_fresh("number", number).unwrap().clone();
    assert_eq!((*fresh.get(), fresh.error(), fresh.can_change()), (1, None, true));
    folder.write("number", "two");
    eventually(|| fresh.error().is_some_and(|error| *error == "`two` is no number"));
    folder.write("number", "panic");
    eventually(|| fresh.error().is_some_and(|error| error.contains("the reload panicked")));
    assert_eq!(*fresh.get(), 1);
    folder.write("number", "3");
    eventually(|| *fresh.get() == 3 && fresh.error().is_none());
}

#[test]
fn a_reload_that_panics_shows_whatever_the_type_of_error() {
    fn reloaded<E: Send + Sync + 'static>() -> storage_vfs::Fresh<(), E> {
        let fs = memory(&[]);
        let load =
            |fs: &Vfs| if fs.exists("a").unwrap() { panic!("bad {}", 1 + 1) } else { Ok(()) };
        let Ok(fresh) = fs.keep_fresh("a", load) else { unreachable!() };
        assert_eq!(fresh.panic_message(), None);
        fs.write("a", "").unwrap();
        eventually(|| fresh.panic_message().as_deref() == Some("bad 2"));
        fresh
    }
    let expected = "the reload panicked: bad 2";
    assert_eq!(reloaded::<storage_vfs::Error>().error().unwrap().to_string(), expected);
    assert_eq!(reloaded::<std::io::Error>().error().unwrap().to_string(), expected);
    let boxed = reloaded::<Box<dyn std::error::Error + Send + Sync>>();
    assert_eq!(boxed.error().unwrap().to_string(), expected);
    assert_eq!(reloaded::<u8>().error(), None);
}

#[test]
fn fresh_value_needs_a_first_one() {
    let fs = memory(&[("number", b"x")]);
    let error = fs.keep_fresh("number", number).unwrap_err();
    assert!(matches!(&error, FreshError::Load(_)));
    assert_eq!(error.to_string(), "`x` is no number");
    assert!(matches!(fs.keep_fresh("[", number), Err(FreshError::Watch(_))));
}

#[test]
fn edit_during_the_first_load_is_loaded_too() {
    let fresh = memory(&[("number", b"1")]).keep_fresh("number", |fs| {
        number(fs).inspect(|number| {
            if *number == 1 {
                fs.write("number", "2").unwrap();
            }
        })
    });
    let fresh = fresh.unwrap();
    eventually(|| *fresh.get() == 2);
}

#[test]
fn register_runs_at_once_after_firing_and_never_after_its_guard() {
    let fs = memory(&[]);
    let token = fs.watch("a").unwrap();
    let (tell, told) = channel();
    let telling = |word| {
        let tell = tell.clone();
        move || tell.send(word).unwrap()
    };
    drop(token.register(telling("dropped")));
    let _kept = token.register(telling("kept"));
    assert!(!token.wait_timeout(Duration::ZERO));
    fs.write("a", "1").unwrap();
    fs.write("a", "2").unwrap();
    assert!(token.wait_timeout(Duration::MAX));
    assert_eq!(told.recv_timeout(DEADLINE), Ok("kept"));
    let _late = token.register(telling("late"));
    assert_eq!(told.try_recv(), Ok("late"));
    assert!(told.recv_timeout(SILENCE).is_err());
}

#[test]
fn detached_callback_outlives_every_handle() {
    let folder = Folder::with_events();
    let (tell, told) = channel();
    folder.fs().on_change("a", move |_| _ = tell.send(())).unwrap().detach();
    folder.write("a", "");
    told.recv_timeout(DEADLINE).unwrap();
}

#[test]
fn dropping_frees_callbacks_wakers_and_values() {
    let (fs, held) = (memory(&[]), Arc::new(()));
    let holding = || {
        let held = Arc::clone(&held);
        move || Ok::<_, ()>(Arc::clone(&held))
    };
    let (a, b, c) = (holding(), holding(), holding());
    let token = fs.watch("a").unwrap();
    let users = (
        token.register(move || drop(a())),
        fs.on_change("a", move |_| drop(b())).unwrap(),
        fs.keep_fresh("a", move |_| c()).unwrap(),
    );
    assert_eq!(Arc::strong_count(&held), 5);
    drop(users);
    assert_eq!(Arc::strong_count(&held), 1);

    let doorbell = Arc::new(Doorbell(channel().0));
    let waker = Waker::from(Arc::clone(&doorbell));
    assert!(Box::pin(token.clone()).as_mut().poll(&mut Context::from_waker(&waker)).is_pending());
    drop(waker);
    assert_eq!(Arc::strong_count(&doorbell), 1);
}

#[test]
fn files_that_never_change_say_so() {
    let fixed = Vfs::new(Composite::new());
    assert!(!fixed.watch("**").unwrap().can_fire());
    assert!(!fixed.on_change("**", |_| {}).unwrap().can_fire());
    assert!(!fixed.keep_fresh("**", |fs| fs.exists("a")).unwrap().can_change());
    assert!(
        Vfs::new(Composite::new().layer(fixed).layer(memory(&[]))).watch("a").unwrap().can_fire()
    );
}

#[test]
fn broken_glob_is_named() {
    let error = memory(&[]).watch("a/**.css").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidGlob);
    assert!(error.to_string().contains("`a/**.css`"), "{error}");
}

#[test]
fn any_polling_interval_is_taken() {
    let folder = Folder::with_events();
    let [eager, never] = [Duration::ZERO, Duration::MAX]
        .map(|interval| Vfs::new(folder.physical("").polling(interval)).watch("a").unwrap());
    folder.write("a", "");
    assert!(eager.wait_timeout(DEADLINE));
    assert!(!never.wait_timeout(SILENCE));
}
