//! The widgets that propagation meets, in their folders, and the tree that is made of those that matter.

use std::rc::Rc;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Outcome;
use crate::description::{Group, GroupKind, Item, Widget, WidgetKind, address_part, split_metadata};
use crate::diagram::{Origin, WidgetSpec};
use crate::limits::Budget;
use crate::signal::fold::Builder;
use crate::signal::{ControlId, Node, Number, Signal};

const MAX_GROUP_DEPTH: usize = 50;

/// A group, or by default the top.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Folder(u32);

#[derive(Clone, PartialEq, Eq, Hash)]
struct Heading {
    parent: Folder,
    kind: GroupKind,
    label: Rc<str>,
}

/// Two widgets that agree in all this are one.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Placed {
    folder: Folder,
    label: Rc<str>,
    kind: WidgetKind,
    range: [Number; 4],
    shown: Option<Signal>,
}

#[derive(Default)]
pub struct Panel {
    headings: Vec<Heading>,
    folders: FxHashMap<Heading, Folder>,
    widgets: PrimaryMap<ControlId, (Placed, Signal)>,
    controls: FxHashMap<Placed, ControlId>,
    /// The folder, the label, the url and the outputs.
    soundfiles: Vec<(Folder, Rc<str>, String, Vec<Signal>)>,
}

impl Panel {
    pub fn enter(&mut self, parent: Folder, kind: GroupKind, label: &Rc<str>, origin: Origin) -> Outcome<Folder> {
        if self.ancestry(parent).count() >= MAX_GROUP_DEPTH {
            return Err(origin.error(format!("groups are nested deeper than the limit of {MAX_GROUP_DEPTH}")));
        }
        Ok(*self.folders.entry(Heading { parent, kind, label: label.clone() }).or_insert_with_key(|heading| {
            self.headings.push(heading.clone());
            Folder(self.headings.len() as u32)
        }))
    }

    /// `shown` is the input of a meter.
    pub fn add_widget(
        &mut self,
        folder: Folder,
        label: &Rc<str>,
        WidgetSpec { kind, range, .. }: WidgetSpec,
        shown: Option<Signal>,
        builder: &mut Builder,
        origin: Origin,
    ) -> Outcome<(ControlId, Signal)> {
        let (folder, label) = self.follow(folder, label, origin)?;
        let id = *self.controls.entry(Placed { folder, label, kind, range, shown }).or_insert_with_key(|placed| {
            let id = self.widgets.next_key();
            self.widgets.push((placed.clone(), builder.add(shown.map_or(Node::Control(id), |x| Node::Meter(id, x)))))
        });
        Ok((id, self.widgets[id].1))
    }

    pub fn add_soundfile(
        &mut self,
        folder: Folder,
        label: &Rc<str>,
        url: &str,
        outputs: &[Signal],
        origin: Origin,
    ) -> Outcome {
        let (folder, label) = self.follow(folder, label, origin)?;
        self.soundfiles.push((folder, label, url.into(), outputs.to_vec()));
        Ok(())
    }

    pub fn range(&self, id: ControlId) -> (f64, f64) {
        let [_, min, max, _] = self.widgets[id].0.range;
        (min.to_real(), max.to_real())
    }

    pub fn folder_of(&self, id: ControlId) -> Folder {
        self.widgets[id].0.folder
    }

    /// The labels of a widget and of its groups inside `outer`, innermost first.
    pub fn path_of(&self, id: ControlId, outer: Folder) -> impl Iterator<Item = &str> {
        let groups = self.ancestry(self.folder_of(id)).take_while(move |&(folder, _)| folder != outer);
        std::iter::once(&*self.widgets[id].0.label).chain(groups.map(|(_, heading)| &*heading.label))
    }

    /// Walks the path that a label may begin with: `/`, `./`, `../` and `h:name/`.
    fn follow(&mut self, mut folder: Folder, label: &Rc<str>, origin: Origin) -> Outcome<(Folder, Rc<str>)> {
        let mut rest = &**label;
        loop {
            (folder, rest) = match rest.as_bytes() {
                [b'/', ..] => (Folder::default(), &rest[1..]),
                [b'.', b'/', ..] => (folder, &rest[2..]),
                [b'.', b'.', b'/', ..] => {
                    (self.ancestry(folder).next().map_or(folder, |(_, it)| it.parent), &rest[3..])
                }
                [letter, b':', ..] => {
                    let kind = match letter.to_ascii_lowercase() {
                        b'h' => GroupKind::Horizontal,
                        b't' => GroupKind::Tabs,
                        _ => GroupKind::Vertical,
                    };
                    let (name, rest) = rest[2..].split_once('/').unwrap_or((&rest[2..], ""));
                    (self.enter(folder, kind, &name.into(), origin)?, rest)
                }
                _ => return Ok((folder, if rest.len() == label.len() { label.clone() } else { rest.into() })),
            };
        }
    }

    fn ancestry(&self, folder: Folder) -> impl Iterator<Item = (Folder, &Heading)> {
        let with_heading = |folder: Folder| Some((folder, &self.headings[folder.0.checked_sub(1)? as usize]));
        std::iter::successors(with_heading(folder), move |(_, heading)| with_heading(heading.parent))
    }

    /// A lone group at the top is the root; otherwise a group called `name` is put around all.
    pub fn lay_out(&self, live: &SecondaryMap<Signal, bool>, name: &str, budget: &Budget) -> Outcome<Layout> {
        let widgets = self.widgets.iter().filter(|(_, (_, signal))| live[*signal]);
        let widgets = widgets.map(|(id, (placed, _))| (placed.folder, &*placed.label, Member::Widget(id)));
        let mut listed = FxHashSet::default();
        let soundfiles =
            self.soundfiles.iter().filter(|it| it.3.iter().any(|&output| live[output]) && listed.insert((it.0, &it.1)));
        let soundfiles = soundfiles.map(|(folder, label, url, _)| (*folder, &**label, Member::Soundfile(url)));

        let mut members = vec![Vec::new(); self.headings.len() + 1];
        for (folder, label, member) in widgets.chain(soundfiles) {
            members[folder.0 as usize].push((label, member));
        }
        // A folder is newer than its parent.
        for (index, heading) in self.headings.iter().enumerate().rev() {
            if !members[index + 1].is_empty() {
                members[heading.parent.0 as usize]
                    .push((&heading.label, Member::Group(Folder(index as u32 + 1), heading.kind)));
            }
        }
        members.iter_mut().for_each(|members| members.sort_by_key(|&(label, _)| label));
        let (label, folder, kind) = match members[0][..] {
            [(label, Member::Group(folder, kind))] => (label, folder, kind),
            _ => (name, Folder::default(), GroupKind::Vertical),
        };
        let mut tree =
            Tree { panel: self, members: &members, budget, layout: Layout::default(), unnamed_meters: [0; 2] };
        let root = tree.group(folder, kind, label, name, "")?;
        Ok(Layout { root, ..tree.layout })
    }
}

#[derive(Default)]
pub struct Layout {
    pub root: Group,
    pub widgets: PrimaryMap<ControlId, Widget>,
    /// From the ids of propagation to those of `widgets`.
    pub numbering: FxHashMap<ControlId, ControlId>,
}

#[derive(Clone, Copy)]
enum Member<'a> {
    Group(Folder, GroupKind),
    Widget(ControlId),
    Soundfile(&'a str),
}

struct Tree<'a> {
    panel: &'a Panel,
    members: &'a [Vec<(&'a str, Member<'a>)>],
    budget: &'a Budget,
    layout: Layout,
    unnamed_meters: [usize; 2],
}

/// What Faust calls a group or a control that has no name.
const UNNAMED: &str = "0x00";

impl Tree<'_> {
    fn group(&mut self, folder: Folder, kind: GroupKind, label: &str, unnamed: &str, outer: &str) -> Outcome<Group> {
        let (label, meta) = split_metadata(label);
        let label = if label.is_empty() { unnamed.into() } else { label };
        let address = outer.to_owned() + &address_part(&label);
        let mut items = Vec::new();
        for &(label, member) in &self.members[folder.0 as usize] {
            self.budget.spend(16 + (address.len() + label.len()) / 4);
            self.budget.check()?;
            items.push(match member {
                Member::Group(folder, kind) => Item::Group(self.group(folder, kind, label, UNNAMED, &address)?),
                Member::Widget(id) => Item::Widget(self.widget(id, &address)),
                Member::Soundfile(url) => {
                    let label = split_metadata(label).0;
                    Item::Soundfile { address: address.clone() + &address_part(&label), label, url: url.into() }
                }
            });
        }
        Ok(Group { kind, label, meta, items })
    }

    fn widget(&mut self, id: ControlId, outer: &str) -> ControlId {
        let Placed { ref label, kind, range, .. } = self.panel.widgets[id].0;
        let (mut label, meta) = split_metadata(label);
        if label.is_empty() && kind.is_meter() {
            let count = &mut self.unnamed_meters[usize::from(kind == WidgetKind::VBargraph)];
            label = format!("{}{count}", kind.name());
            *count += 1;
        } else if label.is_empty() {
            label = UNNAMED.into();
        }
        let ([init, min, max, step], address) = (range.map(Number::to_real), outer.to_owned() + &address_part(&label));
        let new = self.layout.widgets.push(Widget { kind, label, address, init, min, max, step, meta });
        self.layout.numbering.insert(id, new);
        new
    }
}
