use std::io::Cursor;

use image::{DynamicImage, GenericImageView, ImageEncoder, ImageFormat as Codec, Rgb, RgbImage};
use storage_vfs::Result;
use storage_vfs::store::{Fit, ImageFormat, ImageSettings, RefusalKind, StoredFile, Upload};

use super::{container, paths, refusal};

/// Red on the left, blue on the right, with some grain.
fn picture(width: u32, height: u32) -> RgbImage {
    let mut random = fastrand::Rng::with_seed(1);
    RgbImage::from_fn(width, height, |x, _| {
        Rgb(if x < width / 2 { [255, random.u8(..60), 0] } else { [0, random.u8(..60), 255] })
    })
}

fn encoded(image: impl Into<DynamicImage>, codec: Codec) -> Vec<u8> {
    let mut bytes = Vec::new();
    image.into().write_to(Cursor::new(&mut bytes), codec).unwrap();
    bytes
}

fn png(width: u32, height: u32) -> Vec<u8> {
    encoded(picture(width, height), Codec::Png)
}

/// A JPEG of 60 by 20 whose EXIF says to turn it clockwise, and holds a place.
fn sideways_photo() -> Vec<u8> {
    let exif = b"II*\0\x08\0\0\0\x01\0\x12\x01\x03\0\x01\0\0\0\x06\0\0\0\0\0\0\0secret place";
    let mut bytes = Vec::new();
    let mut encoder = image::codecs::jpeg::JpegEncoder::new(&mut bytes);
    encoder.set_exif_metadata(exif.to_vec()).unwrap();
    encoder.encode_image(&picture(60, 20)).unwrap();
    bytes
}

async fn save(settings: ImageSettings, content: Vec<u8>) -> Result<(StoredFile, Vec<u8>)> {
    let (docs, fs) = container(|c| c.images(settings).key("{name}"));
    let saved = docs.save(Upload::new("photo.jpg", content)).await;
    assert_eq!(paths(&fs).len(), usize::from(saved.is_ok()));
    let saved = saved?;
    let content = docs.read(saved.key()).await?.to_vec();
    Ok((saved, content))
}

#[tokio::test]
async fn every_format_becomes_webp_at_quality_85() {
    for codec in [Codec::Jpeg, Codec::Png, Codec::Gif, Codec::WebP] {
        let (file, content) =
            save(ImageSettings::new(), encoded(picture(16, 8), codec)).await.unwrap();
        assert_eq!(
            (file.key(), file.name(), file.content_type()),
            ("photo.webp", "photo.jpg", "image/webp")
        );
        assert_eq!(
            image::load_from_memory_with_format(&content, Codec::WebP).unwrap().dimensions(),
            (16, 8)
        );
    }
    let at = async |settings| save(settings, png(64, 64)).await.unwrap().1;
    let default = at(ImageSettings::new()).await;
    assert_eq!(default, at(ImageSettings::new().quality(85)).await);
    assert!(at(ImageSettings::new().quality(40)).await.len() < default.len());
}

#[tokio::test]
async fn photo_is_turned_upright_and_loses_its_metadata() {
    let has_place = |bytes: &[u8]| bytes.windows(12).any(|text| text == b"secret place");
    assert!(has_place(&sideways_photo()));
    for (format, content_type) in [
        (ImageFormat::WebP, "image/webp"),
        (ImageFormat::Png, "image/png"),
        (ImageFormat::Original, "image/jpeg"),
    ] {
        let upright = ImageSettings::new().width(20).height(60).format(format);
        let (file, content) = save(upright, sideways_photo()).await.unwrap();
        let image = image::load_from_memory(&content).unwrap();
        assert_eq!((file.content_type(), image.dimensions()), (content_type, (20, 60)));
        assert!(image.get_pixel(10, 5)[0] > 200 && image.get_pixel(10, 55)[2] > 200);
        assert!(!has_place(&content));
    }
}

#[tokio::test]
async fn dimensions_are_checked_at_their_edges() {
    let new = ImageSettings::new;
    save(new().min_width(40).max_width(40).min_height(30).max_height(30), png(40, 30))
        .await
        .unwrap();
    for (settings, message) in [
        (new().width(41), "The image's width is 40 pixels, and must be exactly 41."),
        (new().min_height(31), "The image's height is 30 pixels, and must be at least 31."),
        (new().max_width(39), "The image's width is 40 pixels, and must be at most 39."),
    ] {
        let refused = refusal(save(settings, png(40, 30)).await);
        assert_eq!(refused, (RefusalKind::WrongDimensions, message.to_owned()));
    }
    assert_eq!(refusal(save(new(), png(16_384, 1)).await).0, RefusalKind::WrongDimensions);
}

#[tokio::test]
async fn resizing_keeps_the_proportions() {
    for (from, fit, to) in [
        ((80, 40), Fit::Contain, (20, 10)),
        ((10, 5), Fit::Contain, (10, 5)),
        ((400, 1), Fit::Contain, (20, 1)),
        ((80, 40), Fit::Cover, (20, 20)),
        ((1, 4000), Fit::Cover, (20, 20)),
    ] {
        let (_, content) =
            save(ImageSettings::new().resize(20, 20, fit), png(from.0, from.1)).await.unwrap();
        assert_eq!(image::load_from_memory(&content).unwrap().dimensions(), to);
    }
}

#[tokio::test]
async fn transparency_stays_in_webp_and_is_white_in_jpeg() {
    for (format, channel, value) in [(ImageFormat::WebP, 3, 0), (ImageFormat::Jpeg, 0, 255)] {
        let clear = encoded(image::RgbaImage::new(8, 8), Codec::Png);
        let (_, content) = save(ImageSettings::new().format(format), clear).await.unwrap();
        assert_eq!(image::load_from_memory(&content).unwrap().get_pixel(4, 4)[channel], value);
    }
}

#[tokio::test]
async fn resized_white_logo_has_no_dark_outline() {
    let logo = DynamicImage::from(image::RgbaImage::from_fn(256, 256, |x, y| {
        image::Rgba(
            [if x.abs_diff(128).pow(2) + y.abs_diff(128).pow(2) < 9000 { 255 } else { 0 }; 4],
        )
    }));
    let (grey, deep) = (logo.to_luma_alpha8().into(), logo.to_rgba16().into());
    for (logo, fit, format, darkest) in [
        (&logo, Fit::Contain, ImageFormat::Png, 255),
        (&grey, Fit::Cover, ImageFormat::Png, 255),
        (&deep, Fit::Contain, ImageFormat::Png, 255),
        (&logo, Fit::Cover, ImageFormat::Jpeg, 255),
        (&logo, Fit::Contain, ImageFormat::WebP, 252),
    ] {
        let settings = ImageSettings::new().resize(32, 32, fit).format(format);
        let (_, content) = save(settings, encoded(logo.clone(), Codec::Png)).await.unwrap();
        let small = image::load_from_memory(&content).unwrap().into_rgba8();
        let on_white =
            |pixel: &image::Rgba<u8>| 255 - (255 - u32::from(pixel[1])) * u32::from(pixel[3]) / 255;
        let edge = small.pixels().map(on_white).min().unwrap();
        assert!(edge >= darkest, "{fit:?} {format:?}: {edge}");
        assert!(format == ImageFormat::Jpeg || small.pixels().any(|it| (1..255).contains(&it[3])));
    }
}

#[tokio::test]
async fn resizing_keeps_a_translucent_colour() {
    let glass = image::RgbaImage::from_pixel(40, 40, image::Rgba([200, 100, 40, 102]));
    let settings = ImageSettings::new().resize(8, 8, Fit::Contain).format(ImageFormat::Png);
    let (_, content) = save(settings, encoded(glass, Codec::Png)).await.unwrap();
    assert_eq!(image::load_from_memory(&content).unwrap().get_pixel(4, 4).0, [200, 100, 40, 102]);
}

#[tokio::test]
async fn original_turns_a_gif_into_a_png_and_unchanged_cannot_resize() {
    let original = ImageSettings::new().format(ImageFormat::Original);
    let (file, _) = save(original, encoded(picture(4, 4), Codec::Gif)).await.unwrap();
    assert_eq!((file.key(), file.content_type()), ("photo.png", "image/png"));

    let both =
        "containers.a = { url = 'memory:', images = { format = 'unchanged', resize.width = 9 } }";
    let error = storage_vfs::store::Storage::from_toml(both).unwrap_err();
    assert!(error.to_string().contains("cannot be resized"), "{error}");
}

#[tokio::test]
async fn pixel_bomb_is_refused_by_its_header_alone() {
    let mut gif = encoded(picture(2, 2), Codec::Gif);
    gif[6..10].fill(0xFF);
    let mut jpeg = encoded(picture(8, 8), Codec::Jpeg);
    let frame = jpeg.windows(2).position(|marker| marker == b"\xFF\xC0").unwrap();
    jpeg[frame + 5..frame + 9].fill(0xEE);
    for bomb in [gif, jpeg] {
        assert_eq!(refusal(save(ImageSettings::new(), bomb).await).0, RefusalKind::TooManyPixels);
    }
    let small = || ImageSettings::new().max_pixels(100);
    save(small(), png(10, 10)).await.unwrap();
    assert_eq!(refusal(save(small(), png(10, 11)).await).0, RefusalKind::TooManyPixels);
}

#[tokio::test]
async fn image_that_cannot_be_checked_is_refused_and_other_files_pass() {
    for (content, kind) in [
        (png(64, 64)[..200].to_vec(), RefusalKind::InvalidImage),
        (b"just words".to_vec(), RefusalKind::InvalidImage),
        (b"<svg/>".to_vec(), RefusalKind::WrongType),
    ] {
        assert_eq!(refusal(save(ImageSettings::new(), content).await).0, kind);
    }
    assert_eq!(refusal(save(ImageSettings::new(), Vec::new()).await).1, "The file is empty.");
    let (docs, _) = container(|c| c.images(ImageSettings::new().min_width(9)));
    assert_eq!(docs.save(Upload::new("a.pdf", "%PDF-1.7")).await.unwrap().len(), 8);
}

#[tokio::test]
async fn side_that_webp_cannot_hold_is_refused() {
    save(ImageSettings::new(), png(16_383, 1)).await.unwrap();
    let refused = save(ImageSettings::new(), png(16_384, 1)).await;
    assert_eq!(refusal(refused).0, RefusalKind::WrongDimensions);
}
