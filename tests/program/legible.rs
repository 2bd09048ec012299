//! Whether a picture's texts can be read, by the outlines that a renderer gives them. The soak test uses this too.

use resvg::usvg::{self, Group, Node, Rect};

fn texts(group: &Group, found: &mut Vec<(String, Rect)>) {
    for node in group.children() {
        match node {
            Node::Group(inner) => texts(inner, found),
            Node::Text(text) => {
                let words = text.chunks().iter().map(|chunk| chunk.text()).collect();
                found.push((
                    words,
                    text.flattened().bounding_box().transform(text.abs_transform()).unwrap(),
                ));
            }
            _ => {}
        }
    }
}

/// No text is cut off or touches another.
pub fn assert_legible(name: &str, svg: &[u8]) {
    let mut options = usvg::Options::default();
    options.fontdb_mut().load_font_data(dejavu::sans::regular().to_vec());
    let (tree, mut found) = (usvg::Tree::from_data(svg, &options).unwrap(), Vec::new());
    texts(tree.root(), &mut found);
    assert!(found.len() >= 3, "{name} has only {found:?}");
    for (index, (words, area)) in found.iter().enumerate() {
        let is_inside = area.left() >= 0.0
            && area.top() >= 0.0
            && area.right() <= tree.size().width()
            && area.bottom() <= tree.size().height();
        assert!(is_inside, "{name}: {words:?} is cut off");
        let touched = found[..index].iter().find(|(_, other)| other.intersect(area).is_some());
        assert!(touched.is_none(), "{name}: {words:?} touches {touched:?}");
    }
}
