use std::io;
use std::time::{Duration, UNIX_EPOCH};

use futures_util::stream::{self, StreamExt};
use storage_vfs::ErrorKind;
use storage_vfs::store::{Destination, FileUpdate, ListQuery, RefusalKind, Upload, Visibility};
use tokio::io::AsyncReadExt;

use super::{Backend, keys, upload_at};

pub async fn file_is_saved_read_and_deleted(backend: Backend) {
    let docs = backend.container(|c| c.key("{year}/{name}")).for_tenant("acme").unwrap();
    let saved = docs.save(Upload::new("Report 2026.pdf", "%PDF-1.7")).await.unwrap();
    let key = saved.key();
    assert_eq!(
        (saved.name(), saved.content_type(), saved.len()),
        ("Report 2026.pdf", "application/pdf", 8)
    );
    assert_eq!(docs.info(key).await.unwrap(), saved);
    assert_eq!(docs.read(key).await.unwrap(), "%PDF-1.7");
    assert_eq!(docs.data_url(key).await.unwrap(), "data:application/pdf;base64,JVBERi0xLjc=");

    let year = &key[..4];
    assert!(docs.exists(key).await.unwrap() && !docs.exists(year).await.unwrap());
    assert!(!docs.delete(year).await.unwrap());
    assert!(docs.delete(key).await.unwrap() && !docs.delete(key).await.unwrap());
    for missing in [key, year] {
        assert_eq!(docs.read(missing).await.unwrap_err().kind(), ErrorKind::NotFound);
        assert_eq!(docs.info(missing).await.unwrap_err().kind(), ErrorKind::NotFound);
    }
    assert_eq!(backend.paths(), [""; 0]);
}

pub async fn large_and_empty_files_are_streamed(backend: Backend) {
    let docs = backend.container(|c| c);
    let mut content = vec![0; 12_000_000];
    fastrand::Rng::with_seed(1).fill(&mut content);
    for content in [content, vec![]] {
        let saved =
            docs.save(Upload::from_reader("a", io::Cursor::new(content.clone()))).await.unwrap();
        assert_eq!(docs.info(saved.key()).await.unwrap(), saved);
        let mut read = Vec::new();
        docs.open(saved.key()).await.unwrap().read_to_end(&mut read).await.unwrap();
        assert!(read == content);
        let preview = docs.data_url(saved.key()).await.map_err(|error| error.kind());
        assert_eq!(preview.err(), (!content.is_empty()).then_some(ErrorKind::TooLarge));
    }
}

pub async fn only_an_overwrite_replaces_a_file(backend: Backend) {
    let docs = backend.container(|c| c);
    let first = docs.save(upload_at("a", "first").with_value("old", "1")).await.unwrap();
    let refused = docs.save(upload_at("a", "second")).await.unwrap_err();
    assert_eq!(refused.kind(), ErrorKind::AlreadyExists);
    assert_eq!(docs.info("a").await.unwrap(), first);

    let third = docs.save(upload_at("a", "third").overwrite()).await.unwrap();
    assert_eq!((docs.info("a").await.unwrap(), third.value("old")), (third.clone(), None));
    assert!(third.created() == first.created() && third.modified() > first.modified());
    assert_eq!(docs.read("a").await.unwrap(), "third");
}

pub async fn one_of_racing_saves_wins_with_its_own_details(backend: Backend) {
    for (key, overwrite) in [("new", false), ("replaced", true)] {
        let racers = (0..8).map(|n| {
            let (server, upload) =
                (backend.container(|c| c), upload_at(key, &format!("racer {n}")));
            tokio::spawn(async move {
                server.save(if overwrite { upload.overwrite() } else { upload }).await
            })
        });
        let mut winners = Vec::new();
        for racer in racers.collect::<Vec<_>>() {
            match racer.await.unwrap() {
                Ok(saved) => winners.push(saved),
                Err(error) => assert_eq!(error.kind(), ErrorKind::AlreadyExists, "{error}"),
            }
        }
        let docs = backend.container(|c| c);
        let stored = docs.info(key).await.unwrap();
        assert!(winners.len() == if overwrite { 8 } else { 1 } && winners.contains(&stored));
        assert_eq!(docs.read(key).await.unwrap(), stored.name());
    }
}

pub async fn bulk_calls_give_a_result_for_each(backend: Backend) {
    let docs = backend.container(|c| c.max_size(5));
    let saved = docs
        .save_all([upload_at("a", "one"), upload_at("b", "too long"), upload_at("c", "three")])
        .await;
    let saved: Vec<_> =
        saved.iter().map(|s| s.as_ref().map(|f| f.key()).map_err(|e| e.kind())).collect();
    assert_eq!(saved, [Ok("a"), Err(ErrorKind::TooLarge), Ok("c")]);
    let deleted = docs.delete_all(["a", "b", "../c"]).await.into_iter();
    let deleted: Vec<_> = deleted.map(|result| result.map_err(|error| error.kind())).collect();
    assert_eq!(deleted, [Ok(true), Ok(false), Err(ErrorKind::InvalidPath)]);
}

pub async fn pages_hold_each_key_once_and_in_order(backend: Backend) {
    let docs = backend.container(|c| c);
    let all = ["a-1", "a.txt", "a/b/c", "a/b0", "a/é", "a0", "b/a", "b/a.json"];
    docs.save_all(all.map(|key| upload_at(key, "x"))).await;
    for page_size in [1, 3, 8] {
        let (mut listed, mut token) = (Vec::new(), None::<String>);
        for _ in 0..all.len().div_ceil(page_size) {
            let query = ListQuery::new("").page_size(page_size).after(token.as_deref());
            let page = docs.list(query).await.unwrap();
            token = page.next_token().map(str::to_owned);
            listed.extend(page.into_iter().map(|file| file.key().to_owned()));
        }
        assert_eq!((listed, token), (all.map(String::from).to_vec(), None));
    }
    assert_eq!(keys(&docs, "a/").await, ["a/b/c", "a/b0", "a/é"]);
    assert_eq!(keys(&docs, "a/b").await, ["a/b/c", "a/b0"]);
    for nothing in ["c", "c/", "a0/", "a/.st"] {
        assert_eq!(keys(&docs, nothing).await, [""; 0]);
    }
    let forged = docs.list(ListQuery::new("").after("%")).await;
    assert_eq!(forged.unwrap_err().kind(), ErrorKind::InvalidInput);
}

pub async fn details_can_be_changed_and_follow_a_copy_or_move(backend: Backend) {
    let docs = backend.container(|c| c);
    let other_tenant = docs.for_tenant("acme").unwrap();
    let (on_disk, in_memory) = (Backend::disk(), Backend::memory());
    let (on_disk, in_memory) = (on_disk.container(|c| c), in_memory.container(|c| c));
    let long_ago = UNIX_EPOCH + Duration::from_nanos(1_234_567_890_123);

    // The second is more than a service's own metadata holds.
    for value in ["zoë \"x\"\n".to_owned(), "🎉".repeat(2000)] {
        let upload = Upload::new("a.txt", "content").with_created(long_ago).with_value("gone", "1");
        let saved = docs.save(upload).await.unwrap();
        let changes = FileUpdate::new().with_name("é.md").with_content_type("text/markdown");
        let changes = changes.with_visibility(Visibility::Public).with_value("Owner ID", &value);
        let updated = docs.update(saved.key(), changes.without_value("gone")).await.unwrap();
        assert_eq!(docs.info(saved.key()).await.unwrap(), updated);
        assert!(updated.modified() > saved.modified());

        docs.copy_to(saved.key(), "0").await.unwrap();
        assert!(docs.delete(saved.key()).await.unwrap());
        let route = [&docs, &docs, &other_tenant, &on_disk, &docs, &in_memory, &docs];
        for (step, hop) in route.windows(2).enumerate() {
            let (from, to) = (step.to_string(), (step + 1).to_string());
            let moved =
                hop[0].move_to(&from, Destination::new(&to).in_container(hop[1])).await.unwrap();
            assert_eq!(hop[1].info(&to).await.unwrap(), moved);
            assert_eq!((moved.name(), moved.content_type()), ("é.md", "text/markdown"));
            assert_eq!((moved.created(), moved.modified()), (long_ago, updated.modified()));
            assert_eq!(
                (moved.visibility(), moved.values()),
                (Visibility::Public, updated.values())
            );
        }
        assert_eq!(docs.read("6").await.unwrap(), "content");
        docs.delete("6").await.unwrap();
        assert_eq!(backend.paths(), [""; 0]);
    }
}

pub async fn copy_or_move_loses_nothing(backend: Backend) {
    let (docs, same_backend) = (backend.container(|c| c), backend.container(|c| c));
    let a = docs.save(upload_at("a", "one")).await.unwrap();
    let b = docs.save(upload_at("b", "two")).await.unwrap();
    assert_eq!(docs.copy_to("a", "b").await.unwrap_err().kind(), ErrorKind::AlreadyExists);
    assert_eq!(docs.move_to("a", "b").await.unwrap_err().kind(), ErrorKind::AlreadyExists);
    assert_eq!(docs.move_to("c", "d").await.unwrap_err().kind(), ErrorKind::NotFound);
    backend.fs.write("host/foreign", "three").unwrap();
    // Too much for a service's own metadata.
    let long =
        docs.save(upload_at("long", "four").with_value("v", "x".repeat(2000))).await.unwrap();
    let keys_to_move = ["a", "foreign", "long"];
    for (key, container) in
        keys_to_move.iter().flat_map(|&key| [(key, &docs), (key, &same_backend)])
    {
        // Whether that counts as a move is up to the provider.
        let _ = docs.move_to(key, Destination::new(key).in_container(container).overwrite()).await;
    }
    assert_eq!([docs.info("a").await.unwrap(), docs.info("b").await.unwrap()], [a, b]);
    assert_eq!(docs.read("foreign").await.unwrap(), "three");
    assert_eq!(docs.info("long").await.unwrap(), long);
    assert_eq!(docs.move_to("long", "longer").await.unwrap().value("v"), long.value("v"));
    assert_eq!(docs.info("longer").await.unwrap().value("v"), long.value("v"));

    assert_eq!(docs.move_to("a", Destination::new("b").overwrite()).await.unwrap().name(), "one");
    assert_eq!(docs.read("b").await.unwrap(), "one");
    assert_eq!(keys(&docs, "").await, ["b", "foreign", "longer"]);
}

pub async fn file_put_there_by_other_means_opens(backend: Backend) {
    let docs = backend.container(|c| c.visibility(Visibility::Public));
    backend.fs.write("host/old/logo.png", "png").unwrap();
    let file = docs.info("old/logo.png").await.unwrap();
    assert_eq!((file.name(), file.content_type(), file.len()), ("logo.png", "image/png", 3));
    assert!(file.visibility() == Visibility::Private && file.created() > UNIX_EPOCH);
    docs.update(file.key(), FileUpdate::new().with_value("seen", "yes")).await.unwrap();
    assert_eq!(docs.list("").await.unwrap().files()[0].value("seen"), Some("yes"));
    assert_eq!(docs.read(file.key()).await.unwrap(), "png");
}

pub async fn tenants_do_not_see_each_other(backend: Backend) {
    let host = backend.container(|c| c);
    let tenants = ["acme", "Acme", "acme2", "host"].map(|id| host.for_tenant(id).unwrap());
    for docs in tenants.iter().chain([&host]) {
        docs.save(upload_at("a", docs.tenant().unwrap_or("none"))).await.unwrap();
    }
    for docs in tenants.iter().chain([&host]) {
        assert_eq!(docs.read("a").await.unwrap(), docs.tenant().unwrap_or("none"));
        assert_eq!(keys(docs, "").await, ["a"]);
        assert!(
            docs.read("../tenants/acme/a").await.is_err() && docs.read("../acme/a").await.is_err()
        );
    }
}

pub async fn names_work_as_people_send_them(backend: Backend) {
    let docs = backend.container(|c| c.key("{name}"));
    let long =
        ["a", "b", "é", "🎉"].map(|end| format!("{}.txt", "x".repeat(10) + &end.repeat(290)));
    let odd = ["PHOTO.JPG", "README", "Résumé 🎉.txt", "say \"hi\" 'x'.txt", "50% a+b&c=#1?.txt"];
    for name in odd.into_iter().chain(long.iter().map(String::as_str)) {
        let saved = docs.save(Upload::new(format!("C:\\fakepath\\{name}\r\n"), "x")).await.unwrap();
        assert_eq!(docs.info(saved.key()).await.unwrap().name(), name);
        assert_eq!(docs.list(saved.key()).await.unwrap().files(), [saved]);
    }
}

pub async fn refused_broken_or_abandoned_upload_leaves_nothing(backend: Backend) {
    let docs = backend.container(|c| c.max_size(11_000_000));
    let kept = docs.save(upload_at("kept", "old")).await.unwrap();
    let before = backend.paths();
    // Enough for a service to have been sent a part.
    let megabytes = |count| stream::repeat(vec![b'a'; 1_000_000]).take(count).map(io::Result::Ok);
    for key in ["new/a", "kept"] {
        let placed = |upload: Upload| upload.at_key(key).overwrite();
        let refused = docs.save(placed(Upload::from_stream("a", megabytes(12)))).await.unwrap_err();
        assert_eq!(refused.refusal().unwrap().kind(), RefusalKind::TooLarge);

        let broken = megabytes(1).chain(stream::iter([Err(io::Error::other("cable pulled"))]));
        let broken = docs.save(placed(Upload::from_stream("a", broken))).await.unwrap_err();
        assert!(broken.to_string().contains("cable pulled"), "{broken}");

        let (stalled, has_stalled) = tokio::sync::oneshot::channel();
        let stall = stream::once(async {
            stalled.send(()).unwrap();
            std::future::pending().await
        });
        tokio::select! {
            saved = docs.save(placed(Upload::from_stream("a", megabytes(1).chain(stall)))) => panic!("{saved:?}"),
            _ = has_stalled => {}
        }
    }
    backend.wait_until_no_temporary_file_is_left().await;
    assert_eq!((backend.paths(), docs.info("kept").await.unwrap()), (before, kept));
}
