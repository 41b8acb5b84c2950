//! Bringing an image to a size.

use image::DynamicImage;
use image::imageops::FilterType;

use crate::store::Fit;
use crate::store::settings::images::Resize;

pub fn resize(image: DynamicImage, size: Resize) -> DynamicImage {
    let (own_width, own_height) = (image.width(), image.height());
    let (width, height) = (size.width.unwrap_or(own_width), size.height.unwrap_or(own_height));
    match size.fit {
        Fit::Contain if own_width <= width && own_height <= height => image,
        Fit::Contain => {
            premultiplied(image, |all| all.resize(width, height, FilterType::CatmullRom))
        }
        // Crop first: scaling up a very narrow image could take any amount of memory.
        Fit::Cover => {
            let kept = |own: u32, other: u32, times: u32, by: u32| {
                (u64::from(other) * u64::from(times) / u64::from(by)).clamp(1, own.into()) as u32
            };
            let kept_width = kept(own_width, own_height, width, height);
            let kept_height = kept(own_height, own_width, height, width);
            let (left, top) = ((own_width - kept_width) / 2, (own_height - kept_height) / 2);
            premultiplied(image.crop_imm(left, top, kept_width, kept_height), |middle| {
                middle.resize_exact(width, height, FilterType::CatmullRom)
            })
        }
    }
}

/// Runs `scale` on premultiplied alpha. Otherwise the colour of transparent pixels, which is mostly
/// black, would bleed into every edge.
fn premultiplied(
    mut image: DynamicImage,
    scale: impl FnOnce(&DynamicImage) -> DynamicImage,
) -> DynamicImage {
    change_colours(&mut image, |colour, alpha, full| (colour * alpha + full / 2) / full);
    let mut image = scale(&image);
    change_colours(&mut image, |colour, alpha, full| {
        (colour * full + alpha / 2).checked_div(alpha).unwrap_or(0).min(full)
    });
    image
}

/// `change` gets a colour channel, its pixel's alpha, and the greatest value of both.
fn change_colours(image: &mut DynamicImage, change: impl Fn(u32, u32, u32) -> u32) {
    fn each<T: Copy + Into<u32> + TryFrom<u32>>(
        samples: &mut [T],
        channels: usize,
        full: T,
        change: impl Fn(u32, u32, u32) -> u32,
    ) {
        for pixel in samples.chunks_exact_mut(channels) {
            let alpha = pixel[channels - 1].into();
            for colour in &mut pixel[..channels - 1] {
                *colour = change((*colour).into(), alpha, full.into()).try_into().unwrap_or(full);
            }
        }
    }
    match image {
        DynamicImage::ImageLumaA8(samples) => each(samples, 2, u8::MAX, change),
        DynamicImage::ImageRgba8(samples) => each(samples, 4, u8::MAX, change),
        DynamicImage::ImageLumaA16(samples) => each(samples, 2, u16::MAX, change),
        DynamicImage::ImageRgba16(samples) => each(samples, 4, u16::MAX, change),
        _ => {}
    }
}
