//! Checking, turning, resizing and encoding images.

mod colour;
mod decode;
mod encode;
mod jpeg;
mod resize;

use std::sync::LazyLock;

use bytes::Bytes;
use image::ImageFormat as Codec;
use tokio::sync::Semaphore;

use self::decode::EncodedImage;
use super::limits::{EMPTY, FileType};
use crate::error::{Error, Result};
use crate::store::{ImageFormat, ImageSettings, RefusalKind, run_blocking};

const DEFAULT_MAX_PIXELS: u64 = 64_000_000;

/// A decoded image is far larger than its file, so at most one per core is in memory at a time.
static WORKERS: LazyLock<Semaphore> =
    LazyLock::new(|| Semaphore::new(std::thread::available_parallelism().map_or(1, usize::from)));

pub async fn process(
    settings: &ImageSettings,
    content: Bytes,
    file_type: FileType,
) -> Result<(Bytes, FileType)> {
    let codec = match Codec::from_mime_type(file_type.content_type) {
        Some(codec @ (Codec::Jpeg | Codec::Png | Codec::Gif | Codec::WebP)) => codec,
        _ if content.is_empty() => return Err(RefusalKind::InvalidImage.with_message(EMPTY)),
        _ if file_type.content_type.starts_with("image/") => {
            return Err(
                RefusalKind::WrongType.with_message("Send the image as JPEG, PNG, GIF or WebP.")
            );
        }
        _ => return Err(damaged()),
    };
    let settings = settings.clone();
    let permit = WORKERS.acquire().await.expect("the semaphore is never closed");
    run_blocking(move || {
        let _permit = permit;
        let max_pixels = settings.max_pixels.unwrap_or(DEFAULT_MAX_PIXELS);
        let encoded = EncodedImage::open(&content, codec, max_pixels)?;
        check_dimensions(&settings, encoded.upright_dimensions())?;
        if settings.format == ImageFormat::Unchanged {
            encoded.verify()?;
            return Ok((content, file_type));
        }
        let mut image = encoded.decode()?;
        if let Some(size) = settings.resize {
            image = resize::resize(image, size);
        }
        encode::encode(&settings, image, codec)
    })
    .await
}

fn check_dimensions(settings: &ImageSettings, dimensions: [u32; 2]) -> Result<()> {
    for ((side, bounds), pixels) in settings.bounds().into_iter().zip(dimensions) {
        let (relation, bound) = match bounds {
            [Some(exact), _, _] if pixels != exact => ("exactly", exact),
            [_, Some(least), _] if pixels < least => ("at least", least),
            [_, _, Some(greatest)] if pixels > greatest => ("at most", greatest),
            _ => continue,
        };
        return Err(RefusalKind::WrongDimensions.with_message(format!(
            "The image's {side} is {pixels} pixels, and must be {relation} {bound}."
        )));
    }
    Ok(())
}

fn damaged() -> Error {
    RefusalKind::InvalidImage.with_message("The image is damaged, or is not an image.")
}
