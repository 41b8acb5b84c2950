//! Two real processes that save one key at the same moment.

use std::io::{BufRead, BufReader, Lines, Write};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::{Duration, SystemTime};

use storage_vfs::store::{Container, FileUpdate, Storage, StoredFile, Upload, Visibility};

const URL: &str = "STORAGE_TEST_RACE_URL";
const ANSWER: &str = "succeeded=";

fn open(url: &str) -> Container {
    let settings = format!("containers.docs.url = '{url}'");
    Storage::from_toml(&settings).unwrap().container("docs").unwrap()
}

fn now() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap()
}

/// In a child, obeys each line of its input, at the time that the line gives.
async fn serve_if_child() -> bool {
    let Ok(url) = std::env::var(URL) else { return false };
    let docs = open(&url);
    for line in std::io::stdin().lines().map(Result::unwrap) {
        let [role, action, key, start] = line.split(' ').collect::<Vec<_>>()[..] else { panic!() };
        let visibility = if role == "public" { Visibility::Public } else { Visibility::Private };
        let upload = Upload::new(role, role.to_owned()).at_key(key).with_visibility(visibility);
        let upload = upload.with_value("by", role);
        std::thread::sleep(Duration::from_nanos(start.parse().unwrap()).saturating_sub(now()));
        let outcome = match action {
            "save" => docs.save(upload).await,
            "overwrite" => docs.save(upload.overwrite()).await,
            _ => docs.update(key, FileUpdate::new().with_value(role, "was here")).await,
        };
        println!("{ANSWER}{}", outcome.is_ok());
    }
    true
}

/// The current test, run again twice.
struct Racers {
    docs: Container,
    children: [(Child, Lines<BufReader<ChildStdout>>); 2],
}

impl Racers {
    /// Equally long, since each is also the content that it saves.
    const ROLES: [&str; 2] = ["public", "secret"];

    fn start(url: &str) -> Self {
        let start = |_| {
            let mut command = Command::new(std::env::current_exe().unwrap());
            command.args(["--exact", std::thread::current().name().unwrap(), "--nocapture"]);
            let command = command.env(URL, url).stdin(Stdio::piped()).stdout(Stdio::piped());
            let mut child = command.spawn().unwrap();
            let answers = BufReader::new(child.stdout.take().unwrap()).lines();
            (child, answers)
        };
        Self { docs: open(url), children: Self::ROLES.map(start) }
    }

    /// Gives how many succeeded, and what is then at `key`.
    async fn race(&mut self, action: &str, key: &str) -> (usize, StoredFile, String) {
        let start = (now() + Duration::from_millis(3)).as_nanos();
        for ((child, _), role) in self.children.iter_mut().zip(Self::ROLES) {
            writeln!(child.stdin.as_ref().unwrap(), "{role} {action} {key} {start}").unwrap();
        }
        let mut winners = 0;
        for (_, answers) in &mut self.children {
            let answer = answers.map(Result::unwrap).find(|line| line.contains(ANSWER)).unwrap();
            winners += usize::from(answer.ends_with("true"));
        }
        let content = String::from_utf8(self.docs.read(key).await.unwrap().into()).unwrap();
        (winners, self.docs.info(key).await.unwrap(), content)
    }
}

impl Drop for Racers {
    fn drop(&mut self) {
        // Waiting closes the input, which ends the child.
        self.children.iter_mut().for_each(|(child, _)| drop(child.wait()));
    }
}

#[cfg(unix)]
#[tokio::test]
async fn on_disk_each_file_has_its_own_details() {
    if serve_if_child().await {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let mut racers = Racers::start(&format!("file:{}", folder.path().display()));
    for round in 0..40 {
        let (first, second) = (format!("{round}/a"), format!("b{round}"));
        for (action, key, expected) in
            [("save", &first, 1), ("overwrite", &first, 2), ("overwrite", &second, 2)]
        {
            let (winners, file, content) = racers.race(action, key).await;
            assert_eq!((file.name(), file.value("by")), (&*content, Some(&*content)), "{action}");
            assert_eq!(file.visibility() == Visibility::Public, content == "public");
            assert_eq!(winners, expected, "{action}");
        }
        let (_, file, _) = racers.race("update", &first).await;
        assert_eq!(file.values().len(), 3, "neither update is lost: {file:?}");
    }
    let names = std::fs::read_dir(folder.path().join("host/0")).unwrap().count();
    assert_eq!(names, 2, "only the file and its sidecar's folder are left");
}

#[cfg(feature = "remote")]
#[tokio::test]
async fn on_a_share_private_content_never_becomes_public() {
    use storage_tests::servers::{Ftp, WebDav};

    if serve_if_child().await {
        return;
    }
    let (Some(dav), Some(ftp)) = (WebDav::start(), Ftp::start()) else { return };
    for url in [dav.url("files"), ftp.url("files")] {
        let mut racers = Racers::start(&url);
        for round in 0..8 {
            for action in ["save", "overwrite"] {
                let (winners, file, content) = racers.race(action, &round.to_string()).await;
                assert!(winners > 0, "{action} on {url}");
                assert!(content == "public" || file.visibility() == Visibility::Private, "{url}");
            }
        }
    }
}
