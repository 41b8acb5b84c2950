use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use futures_util::stream::{self, StreamExt};
use storage_vfs::ErrorKind;
use storage_vfs::store::{Attempt, Incoming, RecordField, Refusal, RefusalKind, Upload};

use super::{PNG, container, paths, refusal};

#[derive(Clone)]
struct Member;

async fn members_only(attempt: Attempt) -> storage_vfs::Result<()> {
    assert_eq!((attempt.container(), attempt.tenant()), ("docs", Some("acme")));
    let forbidden = Refusal::new(RefusalKind::Forbidden, "Members only.");
    Ok(attempt.context::<Member>().map(drop).ok_or(forbidden)?)
}

async fn shout(file: Incoming) -> storage_vfs::Result<Incoming> {
    if file.content().starts_with(b"spam") {
        return Err(Refusal::new(RefusalKind::Rejected, "No spam.").into());
    }
    let loud = file.content().to_ascii_uppercase();
    Ok(file.with_content(loud).with_value("shouted", "yes"))
}

#[tokio::test]
async fn steps_run_in_order_and_each_refuses_in_its_own_words() {
    let (docs, fs) =
        container(|c| c.authorize(members_only).max_size(1500).accept([".txt"]).process(shout));
    let docs = docs.for_tenant("acme").unwrap();
    let upload = |content: &[u8]| Upload::new("a.txt", content.to_vec());
    let (binary_spam, large) = (b"spam\x01\x02\x03", b"spam\x01".repeat(301));

    for (upload, kind, message) in [
        (upload(&large), RefusalKind::Forbidden, "Members only."),
        (
            upload(&large).with_context(Member),
            RefusalKind::TooLarge,
            "The file is too large: the limit is 1.5 kB.",
        ),
        (
            upload(binary_spam).with_context(Member),
            RefusalKind::WrongType,
            "The file is not the .txt that its name says. Accepted: .txt.",
        ),
        (upload(b"spam").with_context(Member), RefusalKind::Rejected, "No spam."),
    ] {
        assert_eq!(refusal(docs.save(upload).await), (kind, message.to_owned()));
    }
    assert_eq!(paths(&fs), [""; 0]);

    let saved = docs.save(upload(&[b'a'; 1500]).with_context(Member)).await.unwrap();
    assert_eq!(docs.read(saved.key()).await.unwrap(), [b'A'; 1500][..]);
    assert_eq!(saved.value("shouted"), Some("yes"));
}

#[tokio::test]
async fn authorize_sees_the_target() {
    async fn tell(attempt: Attempt) -> storage_vfs::Result<()> {
        let field = attempt.record_field().map(|it| format!("{}.{}", it.entity(), it.field()));
        let parts = [field.as_deref(), attempt.record_id(), attempt.folder(), attempt.key()];
        let target = parts.map(|part| part.unwrap_or("-")).join(" ");
        Err(Refusal::new(RefusalKind::Forbidden, format!("{target} {}", attempt.overwrites()))
            .into())
    }
    let (photo, new) = (RecordField::new("users", "photo"), || Upload::new("a.txt", "x"));
    for (template, upload, seen) in [
        ("{name}", new(), "- - - - false"),
        ("{name}", new().overwrite(), "- - - - true"),
        ("{uuid}", new().overwrite(), "- - - - false"),
        ("{name}", new().for_record(&photo, "42").overwrite(), "users.photo 42 - - false"),
        ("{name}", new().staged(&photo), "users.photo - - - false"),
        ("{name}", new().in_folder("/mine/../theirs/"), "- - theirs - false"),
        ("{uuid}", new().at_key(r"mine\..\theirs/a").overwrite(), "- - - theirs/a true"),
    ] {
        let (docs, _) = container(|c| c.key(template).authorize(tell));
        assert_eq!(refusal(docs.save(upload).await).1, seen);
    }
}

#[tokio::test]
async fn endless_stream_is_read_only_up_to_the_limit() {
    let (docs, fs) = container(|c| c.max_size(1_000_000));
    let sent = Arc::new(AtomicUsize::new(0));
    let counter = sent.clone();
    let endless = stream::repeat(vec![b'a'; 1000]).map(move |chunk| {
        counter.fetch_add(1, Relaxed);
        io::Result::Ok(chunk)
    });
    assert_eq!(
        refusal(docs.save(Upload::from_stream("a", endless)).await).0,
        RefusalKind::TooLarge
    );
    assert_eq!((sent.load(Relaxed), paths(&fs)), (1001, vec![]));
}

#[tokio::test]
async fn signature_is_found_however_the_stream_is_cut() {
    let (docs, _) = container(|c| c.accept(["image/png"]));
    let bytes = PNG.iter().flat_map(|byte| [vec![], vec![*byte]]).map(io::Result::Ok);
    let saved = docs.save(Upload::from_stream("a", stream::iter(bytes))).await.unwrap();
    assert_eq!(docs.read(saved.key()).await.unwrap(), PNG);
}

#[tokio::test]
async fn processed_content_is_stored_as_what_it_has_become() {
    let (docs, _) =
        container(|c| c.key("{name}").process(|file| async { Ok(file.with_content(PNG)) }));
    let saved = docs.save(Upload::new("chart.csv", "1,2")).await.unwrap();
    assert_eq!(
        (saved.key(), saved.name(), saved.content_type()),
        ("chart.png", "chart.csv", "image/png")
    );
}

#[tokio::test]
async fn details_that_cannot_be_stored_are_refused() {
    let (docs, fs) = container(|c| c);
    let upload = || Upload::new("a.txt", "a");
    for (upload, kind) in [
        (upload().with_content_type("text/plain\r\nSet-Cookie: a"), ErrorKind::InvalidInput),
        (upload().with_content_type("image/png;, text/html"), ErrorKind::InvalidInput),
        (upload().with_value("a", "a".repeat(70_000)), ErrorKind::TooLarge),
    ] {
        assert_eq!(docs.save(upload).await.unwrap_err().kind(), kind);
    }
    assert_eq!(paths(&fs), [""; 0]);
}
