//! What the fuzz targets share.

use std::fs;
use std::path::Path;

/// Fills `corpus/NAME` with the samples, unless it holds something already.
pub fn seed_corpus(name: &str, samples: fn() -> Vec<Vec<u8>>) {
    let corpus = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("corpus")
        .join(name);
    fs::create_dir_all(&corpus).expect("the corpus can be made");

    let mut files = fs::read_dir(&corpus).expect("the corpus can be listed");
    if files.next().is_some() {
        return;
    }
    for (index, sample) in samples().iter().enumerate() {
        let path = corpus.join(format!("sample-{index}"));
        fs::write(path, sample).expect("the corpus can be written");
    }
}
