//! Writes a task's result as the files of a folder. Every task goes through here.

use super::folder::{BEST, CONFIG, FIGURES, MANIFEST, is_picture, is_plain};
use super::manifest::Command;
use super::npy;
use super::run_folder::RunFolder;
use crate::config::{PrintSize, Scenario};
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::plot::{Illustrated, Setting, figures_of};
use std::collections::HashSet;
use std::io::Write;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};

impl RunFolder {
    /// Writes all files of a result, and declares the folder whole, with the warnings given so far.
    ///
    /// A result that has grown since, as a map does by its check, can be published again. The arrays,
    /// tables and pictures that this process has written then stay as they are, apart from pictures with error bands.
    ///
    /// Without `pictures`, nothing is drawn, and the pictures of an earlier run are removed, as they may show another result.
    /// A folder that has PDFs gets them anew, whatever `with_pdf` says, so that none is stale.
    pub fn publish(
        &mut self,
        product: &dyn Illustrated,
        pictures: bool,
        with_pdf: bool,
        monitor: &Monitor,
    ) -> Result<()> {
        self.write_data(product)?;
        if pictures {
            self.draw(product, with_pdf || self.manifest.has_pdfs(), monitor)?;
        } else {
            self.folder.remove_files(self.manifest.files.keys().cloned(), is_picture)?;
            self.manifest.files.retain(|name, _| !is_picture(name));
        }
        let Self { folder, manifest, .. } = self;
        (manifest.config, manifest.summary) = (product.config(), product.json());
        (manifest.text, manifest.log) = (product.lines(), monitor.log());
        product.work().iter().for_each(|work| manifest.record_work(work));

        folder.write_bytes(CONFIG, manifest.config.to_string().as_bytes())?;
        let setting = Setting {
            folder: folder.path(),
            summary: &manifest.text,
            warnings: manifest.log.warnings.iter().map(|warning| &*warning.message).collect(),
            files: manifest
                .files
                .keys()
                .chain(folder.written.keys())
                .map(String::as_str)
                .chain([MANIFEST])
                .collect(),
        };
        if pictures && let Some(page) = product.report(&setting) {
            folder.write("report.html", |file| {
                page.iter().try_for_each(|part| file.write_all(part.as_bytes()))
            })?;
        }
        manifest
            .files
            .extend(folder.written.clone().into_iter().filter(|(name, _)| name != MANIFEST));
        self.declare_complete()
    }

    /// Draws the pictures of a finished search, fit or flow again, at the size that `scenario` gives.
    pub fn draw_again(&mut self, scenario: &Scenario, with_pdf: bool) -> Result<()> {
        let Self { folder, manifest, .. } = self;
        let json = std::fs::read(folder.path().join(FIGURES)).ok();
        let json = json.filter(|json| manifest.files.get(FIGURES) == Some(&crc32fast::hash(json)));
        let figures = json.and_then(|json| figures_of(&json)).ok_or_else(|| {
            let (path, command) = (folder.path().display(), manifest.command.name());
            Error::input(format!(
                "{path} has no {FIGURES} of this release to draw other pictures from; its `beamslider {command}` command with --force runs it again"
            ))
        })?;
        for (name, figure) in figures.iter().filter(|(name, _)| is_plain(name)) {
            for (ending, bytes) in
                figure.files(PrintSize::of(&scenario.values), with_pdf || manifest.has_pdfs())?
            {
                folder.write_bytes(&format!("{name}.{ending}"), &bytes)?;
            }
        }
        manifest.config.remove("figure");
        manifest.config.extend(scenario.resolved().remove_entry("figure"));
        folder.write_bytes(CONFIG, manifest.config.to_string().as_bytes())?;
        manifest
            .files
            .extend(folder.written.clone().into_iter().filter(|(name, _)| name != MANIFEST));
        self.write_manifest()
    }

    fn write_data(&mut self, product: &dyn Illustrated) -> Result<()> {
        let Self { folder, manifest, .. } = self;
        for array in product.arrays() {
            let file = format!("{}.npy", array.name);
            manifest.arrays.insert(array.name.clone(), array.description.clone());
            // A map's computed arrays were read from these very files, which stay as they are.
            let is_stored = manifest.command == Command::Basin
                && !array.derived
                && manifest.files.contains_key(&file);
            if !is_stored && !folder.has_written(&file) {
                npy::write(folder, array)?;
            }
        }
        for table in product.tables() {
            let file = format!("{}.csv", table.name);
            if !folder.has_written(&file) {
                folder.write(&file, |sink| table.write_csv(sink))?;
            }
        }
        // The user may have edited the `best.toml` of a finished folder that is only being drawn.
        let is_handed_over = manifest.files.contains_key(BEST) && folder.path().join(BEST).exists();
        let best_config = product.best_config().filter(|_| !is_handed_over);
        best_config.map_or(Ok(()), |config| folder.write_bytes(BEST, config.as_bytes()))
    }

    /// Two threads each take the next picture that the other has not begun.
    fn draw(&mut self, product: &dyn Illustrated, with_pdf: bool, monitor: &Monitor) -> Result<()> {
        let (folder, begun) = (Mutex::new(&mut self.folder), Mutex::new(HashSet::new()));
        let folder = || folder.lock().unwrap_or_else(PoisonError::into_inner);
        let cancel = monitor.cancel_flag();
        let draw_some = || {
            for exhibit in product.gallery().0 {
                if cancel.load(Relaxed) {
                    return Err(Error::cancelled());
                }
                let (name, png) = (exhibit.name, format!("{}.png", exhibit.name));
                let is_next = begun.lock().unwrap_or_else(PoisonError::into_inner).insert(name);
                if is_next
                    && (exhibit.has_bands || !folder().has_written(&png))
                    && let Some(figure) = (exhibit.drawing)()
                {
                    for (ending, bytes) in
                        figure.files(PrintSize::of(product.values()), with_pdf)?
                    {
                        folder().write_bytes(&format!("{name}.{ending}"), &bytes)?;
                    }
                }
            }
            Ok(())
        };
        std::thread::scope(|scope| {
            let helper = std::thread::Builder::new().spawn_scoped(scope, draw_some);
            let drawn = draw_some();
            // Without a second thread, the first has drawn them all.
            let helped = helper.map_or(Ok(()), |helper| {
                helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            });
            drawn.and(helped)
        })?;
        if self.manifest.command.draws_from_runs() {
            self.folder.write_bytes(FIGURES, &product.gallery().into_json()?)?;
        }
        product.films()?.iter().try_for_each(|(name, film)| self.folder.write_bytes(name, film))
    }
}
