//! Makes wasm compress better, and changes nothing that it does: each function goes beside those that it resembles,
//! and the imports lose the random digits in their names.

use std::collections::HashMap;
use std::convert::Infallible;
use std::fs;
use std::hash::{DefaultHasher, Hasher};
use std::path::Path;

use wasm_encoder::reencode::{Error, Reencode};
use wasm_encoder::{CodeSection, FunctionSection, ImportSection, Module};
use wasmparser::{CodeSectionReader, FunctionSectionReader, ImportSectionReader, Parser, Payload, TypeRef};

use crate::Result;

/// Two functions are as alike as the share of runs of so many bytes that they have in common.
const RUN_BYTES: usize = 4;
/// A run that more functions have tells little, and takes long to count.
const MOST_HOLDERS: usize = 400;

struct Packing<'a> {
    /// The imports that are renamed.
    names: HashMap<&'a str, String>,
    /// The old places of the module's own functions, in their new order.
    order: Vec<usize>,
    /// The new index of each function. The imported ones come first, and stay.
    indices: Vec<u32>,
}

/// Rewrites the wasm and the JavaScript of this `name` in `folder`.
pub fn pack(folder: &Path, name: &str) -> Result<()> {
    let (wasm_path, script_path) = (folder.join(format!("{name}_bg.wasm")), folder.join(format!("{name}.js")));
    let (wasm, mut script) = (fs::read(&wasm_path)?, fs::read_to_string(&script_path)?);
    // With this in each name, the script of another build fails to link instead of calling the wrong functions.
    let mut build = DefaultHasher::new();
    build.write(&wasm);
    let build = build.finish() as u32;

    let (mut imported, mut bodies, mut names) = (0, Vec::new(), HashMap::new());
    for payload in Parser::new(0).parse_all(&wasm) {
        match payload? {
            Payload::ImportSection(section) => {
                for import in section.into_imports() {
                    let import = import?;
                    imported += usize::from(matches!(import.ty, TypeRef::Func(_)));
                    if import.name.starts_with("__wbg_") {
                        let short = format!("_{build:x}_{}", names.len());
                        script = script.replace(import.name, &short);
                        names.insert(import.name, short);
                    }
                }
            }
            Payload::CodeSectionEntry(body) => bodies.push(body.as_bytes()),
            _ => {}
        }
    }
    let order = chain(&bodies);
    let mut indices: Vec<u32> = (0..).take(imported + order.len()).collect();
    for (new, old) in order.iter().enumerate() {
        indices[imported + old] = (imported + new).try_into()?;
    }
    let mut module = Module::new();
    Packing { names, order, indices }.parse_core_module(&mut module, Parser::new(0), &wasm)?;
    fs::write(wasm_path, module.finish())?;
    Ok(fs::write(script_path, script.lines().map(str::trim_start).collect::<Vec<_>>().join("\n"))?)
}

/// An order in which each body is followed by the most alike of those that are left.
fn chain(bodies: &[&[u8]]) -> Vec<usize> {
    let mut holders = HashMap::<&[u8], Vec<usize>>::new();
    let mut runs = vec![Vec::new(); bodies.len()];
    for (index, body) in bodies.iter().enumerate() {
        for run in body.windows(RUN_BYTES) {
            let holders = holders.entry(run).or_default();
            if holders.last() != Some(&index) {
                holders.push(index);
                runs[index].push(run);
            }
        }
    }
    let mut left: Vec<usize> = (0..bodies.len()).collect();
    let mut order = Vec::new();
    let mut next = 0;
    while next < left.len() {
        let last = left.remove(next);
        order.push(last);
        let mut common = vec![0; bodies.len()];
        for holders in runs[last].iter().map(|run| &holders[run]).filter(|holders| holders.len() <= MOST_HOLDERS) {
            holders.iter().for_each(|&holder| common[holder] += 1);
        }
        let likeness = |other: usize| common[other] as f64 / (1 + runs[last].len() + runs[other].len()) as f64;
        let related = (0..left.len()).filter(|&place| common[left[place]] > 0);
        next = related.max_by(|&a, &b| likeness(left[a]).total_cmp(&likeness(left[b]))).unwrap_or(0);
    }
    order
}

type Reencoded<T> = std::result::Result<T, Error>;

impl Reencode for Packing<'_> {
    type Error = Infallible;

    fn function_index(&mut self, old: u32) -> Reencoded<u32> {
        Ok(self.indices[old as usize])
    }

    fn parse_import_section(&mut self, written: &mut ImportSection, read: ImportSectionReader) -> Reencoded<()> {
        for import in read.into_imports() {
            let import = import?;
            let kind = self.entity_type(import.ty)?;
            written.import(import.module, self.names.get(import.name).map_or(import.name, String::as_str), kind);
        }
        Ok(())
    }

    fn parse_function_section(&mut self, written: &mut FunctionSection, read: FunctionSectionReader) -> Reencoded<()> {
        let types = read.into_iter().collect::<wasmparser::Result<Vec<_>>>()?;
        for &old in &self.order {
            written.function(types[old]);
        }
        Ok(())
    }

    fn parse_code_section(&mut self, written: &mut CodeSection, read: CodeSectionReader) -> Reencoded<()> {
        let bodies = read.into_iter().collect::<wasmparser::Result<Vec<_>>>()?;
        self.order.clone().into_iter().try_for_each(|old| self.parse_function_body(written, bodies[old].clone()))
    }
}
