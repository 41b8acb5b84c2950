use std::time::{Duration, UNIX_EPOCH};

use storage_vfs::ErrorKind;
use storage_vfs::store::{RecordField, Upload};

use super::{Backend, keys};

fn upload() -> Upload {
    Upload::new("Notes.TXT", "notes")
}

pub async fn staged_file_is_promoted_to_its_record(backend: Backend) {
    let docs = backend.container(|c| c.key("{name}"));
    let (notes, other) = (RecordField::new("Order", "notes"), RecordField::new("Order", "other"));
    let staged = docs.save(upload().staged(&notes).with_value("by", "7")).await.unwrap();
    let name = staged.key().strip_prefix("_tmp/Order/notes/").unwrap();
    assert!(name.len() == 40 && name.ends_with(".txt"));

    let owned = docs.save(upload().for_record(&notes, "1")).await.unwrap();
    for (key, field, id) in
        [(staged.key(), &other, "2"), (staged.key(), &notes, ""), (owned.key(), &notes, "2")]
    {
        assert_eq!(docs.promote(key, field, id).await.unwrap_err().kind(), ErrorKind::InvalidInput);
    }
    let promoted = docs.promote(staged.key(), &notes, "2").await.unwrap();
    assert_eq!(
        (promoted.key(), promoted.value("by")),
        (&*format!("Order/notes/2/{name}"), Some("7"))
    );
    assert_eq!(docs.promote(staged.key(), &notes, "2").await.unwrap(), promoted);
    assert_eq!(
        docs.promote(staged.key(), &notes, "3").await.unwrap_err().kind(),
        ErrorKind::NotFound
    );
    assert_eq!(keys(&docs, "").await, [owned.key(), promoted.key()]);
}

pub async fn orphans_of_one_field_of_one_record_are_deleted(backend: Backend) {
    let docs = backend.container(|c| c);
    let (photo, photos) = (RecordField::new("user", "photo"), RecordField::new("user", "photos"));
    let records = [(&photo, "1"), (&photo, "1"), (&photo, "1"), (&photo, "12"), (&photos, "1")];
    let saved = docs.save_all(records.map(|(field, id)| upload().for_record(field, id))).await;
    let mut saved: Vec<_> = saved.into_iter().map(|file| file.unwrap().key().to_owned()).collect();

    for id in ["", " ", ".", "..", "1/.."] {
        let refused = docs.delete_orphans(&photo, id, [""; 0]).await.unwrap_err();
        assert_eq!(refused.kind(), ErrorKind::InvalidInput, "{id:?}");
    }
    let active = [&*saved[0], saved[1].rsplit('/').next().unwrap()];
    assert_eq!(docs.delete_orphans(&photo, "1", active).await.unwrap(), [saved.remove(2)]);
    saved.sort();
    assert_eq!(keys(&docs, "").await, saved);
}

pub async fn sweep_removes_only_old_staged_files(backend: Backend) {
    let host = backend.container(|c| c);
    let [acme, other] = ["acme", "Other"].map(|id| host.for_tenant(id).unwrap());
    let field = RecordField::new("user", "photo");
    for docs in [&host, &acme, &other] {
        let dated = upload().with_created(UNIX_EPOCH).with_modified(UNIX_EPOCH);
        docs.save(dated.staged(&field)).await.unwrap();
        docs.save(upload().at_key("_tmp2/kept")).await.unwrap();
    }
    assert_eq!(host.sweep_staged().await.unwrap(), 0);
    assert_eq!(acme.sweep_staged_older_than(Duration::ZERO).await.unwrap(), 1);
    assert_eq!(host.sweep_staged_older_than(Duration::ZERO).await.unwrap(), 2);
    assert!(backend.paths().iter().all(|path| path.contains("/_tmp2/")));
    assert_eq!(keys(&other, "").await, ["_tmp2/kept"]);
}

#[tokio::test]
async fn staged_file_lasts_seven_days() {
    let backend = Backend::disk();
    let docs = backend.container(|c| c);
    let staged = docs.save(upload().staged(&RecordField::new("user", "photo"))).await.unwrap();
    let metadata = backend.fs.metadata(&format!("host/{}", staged.key())).unwrap();
    for (hours, swept) in [(7 * 24 - 1, 0), (7 * 24 + 1, 1)] {
        let file = std::fs::File::options().write(true).open(metadata.physical_path().unwrap());
        file.unwrap().set_modified(staged.created() - Duration::from_secs(hours * 3600)).unwrap();
        assert_eq!(docs.sweep_staged().await.unwrap(), swept);
    }
}
