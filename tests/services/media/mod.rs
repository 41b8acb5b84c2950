//! Pictures, recordings and documents that the real tools make as the tests run.

mod colours;
mod pictures;
mod recordings;
mod texts;

use std::fmt::Debug;

use storage_vfs::store::{
    Container, ContainerSettings, ImageFormat, ImageSettings, RefusalKind, Settings, Storage,
    Upload,
};
use storage_vfs::{Bytes, Result};

use crate::test_dir::TestDir;

fn container(change: impl FnOnce(ContainerSettings) -> ContainerSettings) -> Container {
    let settings = Settings::new().container("docs", |docs| change(docs.url("memory:")));
    Storage::new(settings).unwrap().container("docs").unwrap()
}

/// What a container with these settings stores for an image.
async fn stored(settings: ImageSettings, image: &[u8]) -> Result<Bytes> {
    let docs = container(|c| c.images(settings));
    let saved = docs.save(Upload::new("blob", image.to_vec())).await?;
    docs.read(saved.key()).await
}

/// The pixels that are stored, in a format that loses nothing.
async fn pixels(image: &[u8]) -> Result<image::RgbaImage> {
    let png = stored(ImageSettings::new().format(ImageFormat::Png), image).await?;
    Ok(image::load_from_memory(&png).unwrap().into_rgba8())
}

fn refusal(result: Result<impl Debug>) -> Option<(RefusalKind, String)> {
    let error = result.err()?;
    let refusal = error.refusal().unwrap_or_else(|| panic!("no refusal: {error}"));
    Some((refusal.kind(), refusal.message().to_owned()))
}
